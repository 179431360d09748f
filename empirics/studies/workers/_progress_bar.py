"""A bar for a terminal or a notebook."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def progress_bar(label: str | None) -> Iterator[Callable[[float], None]]:
    """A function that shows the share of the work that is done."""
    if label is None:
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_jupyter:  # where rich draws nothing without ipywidgets
        from IPython.display import display  # type: ignore[import-not-found, unused-ignore]

        def drawn(share: float) -> dict[str, str]:
            bar = f'{html.escape(label)} <progress value="{share:.3f}"></progress> {share:.0%}'
            return {"text/html": bar, "text/plain": f"{label} {share:.0%}"}

        shown = cache(lambda percent: handle.update(drawn(percent / 100), raw=True))
        handle = display(drawn(0), raw=True, display_id=True)  # type: ignore[no-untyped-call, unused-ignore]
        try:
            yield lambda share: shown(int(100 * share))
        finally:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)
    elif console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=1)
            yield lambda share: bar.update(task, completed=share)
    else:
        yield lambda share: None
