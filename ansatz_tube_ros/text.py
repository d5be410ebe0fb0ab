"""Other people's text, made safe to show."""


def printable(line: str) -> str:
    """Without the line ends and escape sequences that a file's name or content may hold."""
    return "".join(character if character.isprintable() else "?" for character in line)
