"""How every command prints, and shows its progress."""

from rich.console import Console
from rich.progress import Progress


def plain_console(*, stderr: bool = False, soft_wrap: bool = False) -> Console:
    """A console on which a file's name stays text: it reads no markup and no emoji codes."""
    return Console(stderr=stderr, soft_wrap=soft_wrap, markup=False, highlight=False, emoji=False)


def progress_bars(console: Console) -> Progress:
    """Bars, if the console is a terminal. They vanish at the end, so an error stays one line."""
    return Progress(
        console=console, transient=True, refresh_per_second=4, disable=not console.is_terminal
    )
