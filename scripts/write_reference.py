"""Write the manual's pages on settings and on the Python interface from the code. `make docs` runs this."""

import inspect
import json
import re
from pathlib import Path

import lithoscope
from lithoscope.study.settings.file import Settings, tables_of

DOCS = Path(__file__).parent.parent / "docs"
NOTICE = "<!-- Written by `make docs`: edit the source, not this page. -->"


def code(value):
    return "" if value in (None, (), [], {}) else f"`{json.dumps(value, ensure_ascii=False, default=dict)}`"


def table_lines(name, table):
    lines = ["", f"## [{name}]", "", inspect.getdoc(table).split("\n\n")[0], ""]
    lines += ["| Setting | Default | Meaning | In presets |", "|---|---|---|---|"]
    for key, field in table.model_fields.items():
        presets = [f"{preset} {code(values[key])}" for preset, values in table.presets.items() if key in values]
        meaning = (field.description or "").replace("|", "\\|")
        default = "required" if field.is_required() else code(field.default)
        lines.append(f"| `{key}` | {default} | {meaning} | {', '.join(presets)} |")
    return lines


def settings_page():
    lines = [NOTICE, "# Settings", ""]
    lines += [
        "`study.toml` needs only `[inputs]`. A table named after a stage overrides the preset, which a first line",
        'such as `preset = "kang2016"` chooses. A setting with no default follows from the data, or is off.',
    ]
    for name, table in tables_of(Settings).items():
        lines += table_lines(name, table)
    return "\n".join(lines) + "\n"


def entry(name, thing):
    signature = "" if inspect.isclass(thing) and (issubclass(thing, Exception) or name == "Study") else call(thing)
    title, _, rest = inspect.getdoc(thing).partition("\n\n")
    return ["", f"### `{name}{signature}`", "", title, *(["", "```", rest, "```"] if rest else [])]


def call(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return re.sub(r"\(self(, )?", "(", str(inspect.Signature(parameters)))


def python_page():
    lines = [NOTICE, "# Python interface", ""]
    lines += [
        "These names, after `import lithoscope as ls`, are the whole public interface. CI runs every `>>>` example,",
        "with `np` for NumPy and `xr` for xarray. Units and signs are in [conventions](conventions.md).",
    ]
    by_package = {}
    for name in lithoscope.__all__:
        if callable(thing := getattr(lithoscope, name)):
            by_package.setdefault(thing.__module__.split(".")[1], []).append((name, thing))
    for package, members in sorted(by_package.items(), key=lambda item: (item[0] != "study", item[0])):
        lines += ["", f"## {inspect.getdoc(getattr(lithoscope, package)).splitlines()[0].rstrip('.')}"]
        for name, thing in members:
            lines += entry(name, thing)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_") and inspect.isroutine(method := getattr(thing, member)):
                    lines += entry(f"{name}.{member}", method)
    return "\n".join(lines) + "\n"


PAGES = {"settings.md": settings_page, "python.md": python_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        (DOCS / file_name).write_text(page(), encoding="utf-8")
