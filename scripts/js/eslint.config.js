// Checks the same scripts as tsc: all in `assets` but those that tsconfig.json excludes.
import { readFileSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

const { exclude } = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"));

export default [
  { ignores: exclude.map((path) => path.replace("../../", "")) },
  js.configs.recommended,
  {
    languageOptions: { sourceType: "script", globals: { ...globals.browser, explorer: "readonly" } },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
];
