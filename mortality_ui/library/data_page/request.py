"""What `assets/data.js` sends: the last thing that the user did, and the state of the forms."""

from typing import Literal

from pydantic import BaseModel, Field


class DataPageRequest(BaseModel):
    """One message from the Data page. The field names are the protocol of `assets/data.js`."""

    number: int = 0
    action: str = "open"
    subject: str = ""
    """The id of a kept item, the name of a file, or the key of an answer."""
    value: str = ""
    """The new answer, for the actions "option" and "role"."""
    fields: dict[str, str | list[str]] = Field({}, max_length=20)
    """Names typed and populations picked, which are used only when a button is pressed."""
    digest: str = ""
    """Of the staged files that the preview showed."""
    base: str = ""
    """The address of the app, as the browser has it."""
    theme: Literal["light", "dark"] = "light"

    def text(self, name: str, default: str = "") -> str:
        """What was typed in that field."""
        value = self.fields.get(name, default)
        return value if isinstance(value, str) else default

    def picked(self, name: str, default: list[str]) -> list[str]:
        """What was picked in that menu of several choices."""
        value = self.fields.get(name, default)
        return value if isinstance(value, list) else default
