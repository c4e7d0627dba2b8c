"""Keeping the secrets in URLs out of everything that is printed. All that comes before the `@` counts as one."""

import re
from urllib.parse import unquote

_CREDENTIALS = re.compile(r"(?<=://)(.+)@", re.DOTALL)
_OPTION = re.compile(r"[?&][a-z_]*password=([^&]+)")
_MASK = "***"


def _secrets(url: str) -> list[re.Match[str]]:
    """They may overlap, where a password that is an option has an @."""
    credentials = [] if url.startswith("sqlite") else _CREDENTIALS.finditer(url)
    return [*credentials, *_OPTION.finditer(url)]


def without_secrets(url: str) -> str:
    """The URL as it may be shown."""
    shown = []
    end = 0
    for start, stop in sorted(match.span(1) for match in _secrets(url)):
        if start > end:
            shown += [url[end:start], _MASK]
        end = max(end, stop)
    return "".join([*shown, url[end:]])


def hide(text: str, url: str) -> str:
    """The text without the URL's secrets, which a driver's message may repeat.

    A user's name is often a common word, so it is hidden only where it stands as one.
    """
    for match in _secrets(url):
        user, _, password = match[1].partition(":") if match.re is _CREDENTIALS else ("", "", match[1])
        text = text.replace(f"{match[1]}@", f"{_MASK}@")
        for secret in filter(None, (password, unquote(password))):
            text = text.replace(secret, _MASK)
        for name in filter(None, (user, unquote(user))):
            text = re.sub(rf"""(?i)(\b(user(name)?|role)\W{{1,4}}){re.escape(name)}(?!\w)""", rf"\g<1>{_MASK}", text)
    return text
