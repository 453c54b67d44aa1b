"""MkDocs hooks. They bring in the two READMEs and the API, and run the examples."""

import base64
import html
import inspect
import re
import tempfile
from pathlib import Path
from typing import Any

import griffe
import jupytext
import nbclient
import nbformat
from mkdocs.structure.files import File, Files
from traitlets.config import Config

import liets

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE = {
    "index.md": "README.md",
    "config.md": "config/README.md",
    "LICENSE": "LICENSE",
    "CITATION.cff": "CITATION.cff",
}
# The links are written for the repository, where those files lie outside docs/.
LINKS = {r"\]\((\.\./)?config/README\.md": "](config.md", r"\]\((\.\./)?docs/": "](", r'src="docs/': 'src="'}


class SettingsInDocstrings(griffe.Extension):
    """Show the arguments and defaults that a function takes from its settings, which the source does not spell out."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if not (obj.docstring and "{settings}" in obj.docstring.value and (obj.is_function or obj.is_class)):
            return
        imported = griffe.dynamic_import(obj.path)
        obj.docstring.value = inspect.cleandoc(imported.__doc__)
        if isinstance(obj, griffe.Function):
            for name, parameter in inspect.signature(imported).parameters.items():
                if parameter.default is not parameter.empty:
                    obj.parameters[name].default = repr(parameter.default)


def on_files(files: Files, config: Any) -> Files:
    made: dict[str, str | bytes] = {name: (ROOT / source).read_bytes() for name, source in OUTSIDE.items()}
    made["reference.md"] = "# Functions and classes\n\n" + "\n\n".join(f"::: liets.{name}" for name in liets.__all__)
    for script in sorted((ROOT / "docs" / "examples").glob("*.py")):
        made |= {f"examples/{name}": content for name, content in example(script).items()}
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    for pattern, replacement in LINKS.items():
        markdown = re.sub(pattern, replacement, markdown)
    if page.file.src_uri == "examples/README.md":
        return re.sub(r"\[([^]]+)\]\((\w+)\.py\)", r"[\1](\2.md)<br>[![](\2.png)](\2.md)", markdown)
    return markdown


def example(script: Path) -> dict[str, str | bytes]:
    """By file name: its page, its notebook, and what they show. A cell that fails stops the build."""
    book, name = jupytext.read(script), script.stem
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    made: dict[str, str | bytes] = {f"{name}.ipynb": nbformat.writes(book)}
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"}  # so that no port is opened
        nbclient.execute(book, cwd=folder, config=Config({"KernelManager": sockets}))
    blocks = []
    for cell in book.cells:
        blocks.append(cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```")
        for output in cell.get("outputs", ()):
            blocks.append(_shown(output, name, made))
    blocks.insert(1, f"[Download it as a notebook]({name}.ipynb), or [as a script]({name}.py).")
    return made | {f"{name}.md": "\n\n".join(blocks)}


def _shown(output: Any, name: str, made: dict[str, str | bytes]) -> str:
    """As Markdown. Pictures and views go into files of their own; the last picture is also the gallery's."""
    data, stem = output.get("data", {}), f"{name}_{len(made)}"
    markup = data.get("text/html")
    if picture := data.get("image/png"):
        made[f"{name}.png"] = made[f"{stem}.png"] = base64.b64decode(picture)
        return f"![The figure that this draws]({stem}.png)"
    if view := re.search(r'srcdoc="([^"]*)"', markup or ""):
        made[f"{stem}.html"] = html.unescape(view[1])
        return f'<iframe title="The rock in 3D" src="{stem}.html"></iframe>'
    if markup is not None:
        return f'<div class="output">{" ".join(markup.split())}</div>' if markup else ""
    # A warning starts with the path of the kernel's temporary file, and the result's table shows it anyway.
    return "" if output.get("name") == "stderr" else f"```text\n{output.get('text') or data['text/plain']}\n```"
