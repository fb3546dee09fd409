"""Text as Dash components, with the glossary's terms marked for `assets/terms.js`."""

from textwrap import dedent
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from mortality_ui.text.glossary import terms_in

MARKDOWN = MarkdownIt("commonmark", {"html": False})


def element(tag: str, children: object, **props: object) -> dict[str, Any]:
    """A component as the browser takes it, which is far quicker to make than Dash's own."""
    props = {"children": children, **props}
    return {"namespace": "dash_html_components", "type": tag.title(), "props": props}


def explained(text: str, said: set[str] | None = None) -> Any:
    """Text with the glossary's terms marked, each once among the texts that share `said`."""
    said = set() if said is None else said
    parts: list[object] = []
    done = 0
    for start, end, explanation in terms_in(text):
        if explanation not in said:
            said.add(explanation)
            marks = {"className": "term", "tabIndex": 0, "data-explanation": explanation}
            parts += [text[done:start], element("span", text[start:end], **marks)]
            done = end
    return [*parts, text[done:]] if parts else text


def markdown(text: str) -> Any:
    """Markdown as components, with the glossary's terms marked."""
    said: set[str] = set()

    def built(node: SyntaxTreeNode) -> list[Any]:
        if node.type in ("text", "softbreak"):
            parts = explained(node.content or " ", said)
            return parts if isinstance(parts, list) else [parts]
        if node.type == "fence":
            # It may scroll sideways, so the keyboard must reach it.
            return [element("pre", node.content, tabIndex=0)]
        inner = [part for child in node.children for part in built(child)] or [node.content]
        if node.type in ("root", "inline") or node.hidden:
            return inner
        link = {"href": node.attrs["href"], "target": "_blank"} if node.type == "link" else {}
        return [element(node.tag, inner, **link)]

    return built(SyntaxTreeNode(MARKDOWN.parse(dedent(text))))
