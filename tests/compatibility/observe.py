"""What a user's program sees of a release, as plain data. `make.py` records it, and the tests look again.

An exchange is `{"ask": ..., "got": ...}`. An ask is a command's arguments, or a request's method and path.
"""

import csv
import io
import json
import re
import zipfile
from contextlib import suppress

from prometheus_client.parser import text_string_to_metric_families

_HEADERS = ("content-type", "content-disposition", "link", "flareledger-stale", "www-authenticate")


def _cell(column, text):
    if column == "findings":
        return [{"code": code} for code in text.split()]
    with suppress(ValueError):
        return float(text)
    return text


def _csv_rows(text):
    return [{name: _cell(name, cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]


def printed(arguments, exit_code, output):
    """Tables and messages are for people, so only their exit code is kept."""
    form = arguments[arguments.index("--format") + 1] if "--format" in arguments else None
    parse = {"json": json.loads, "csv": _csv_rows, "lines": str.splitlines}.get(form)
    return {"exit_code": exit_code} | ({"output": parse(output)} if parse and output else {})


def pack_contents(content):
    with zipfile.ZipFile(io.BytesIO(content)) as pack:
        tables = {name: _csv_rows(pack.read(name).decode()) for name in ("hours.csv", "gaps.csv", "corrections.csv")}
        return (
            dict.fromkeys(pack.namelist(), True) | tables | {"statement.json": json.load(pack.open("statement.json"))}
        )


def replied(client, ask):
    reply = client.request(ask["method"], ask["path"], content=ask.get("body"), headers=ask.get("headers"))
    got = {
        "status": reply.status_code,
        "headers": {key: reply.headers[key] for key in _HEADERS if key in reply.headers},
    }
    kind = reply.headers.get("content-type", "")
    if "json" in kind:
        got["body"] = reply.json()
    elif "csv" in kind:
        got["body"] = _csv_rows(reply.text)
    elif "zip" in kind:
        got["body"] = pack_contents(reply.content)
    return got


def answer(ask, run, client):
    """`run` takes a command's arguments, and gives its exit code and its output."""
    return printed(ask["command"], *run(ask["command"])) if "command" in ask else replied(client, ask)


def _option(entry):
    """Help is wrapped at spaces and hyphens alike, so the spaces go before its notes are read."""
    names, argument = re.match(r"((?:-\w, )?--[\w-]+)( \S+)?", entry).groups()
    notes = re.search(r"\[((?:envvar:|default:|required|[^\[]*;required).*)\]$", re.sub(r"\s", "", entry))
    notes = notes[1].split(";") if notes else []
    choices = argument.strip(" []").split("|") if argument and "|" in argument else []
    option = {"takes_a_value": bool(argument), "choices": dict.fromkeys(choices, True)}
    option |= dict(note.split(":", 1) for note in notes if note.startswith(("envvar:", "default:")))
    return names.split(", "), option, "required" in notes


def command_tree(run, words=()):
    """Every subcommand's options, with their choices, defaults and variables."""
    exit_code, text = run([*words, "--help"])
    assert exit_code == 0, text
    options, _, commands = text.partition("\nOptions:")[2].partition("\nCommands:")
    parsed = [_option(entry) for entry in re.split(r"\n  (?=-)", options)[1:]]
    return {
        "options": {name: option for names, option, _ in parsed for name in names},
        "required": [names[-1] for names, _, is_required in parsed if is_required],
        "commands": {name: command_tree(run, [*words, name]) for name in re.findall(r"\n  (\S+)", commands)},
    }


def routes(openapi):
    def route(operation):
        given = operation.get("parameters", [])
        return {
            "parameters": {p["name"]: {"in": p["in"], "default": p["schema"].get("default")} for p in given},
            "required": [p["name"] for p in given if p.get("required")],
            "statuses": dict.fromkeys(operation["responses"], True),
        }

    return {
        f"{method} {path}": route(it) for path, methods in openapi["paths"].items() for method, it in methods.items()
    }


def site_keys(schema, part=None, path=""):
    """Every key of the site file, and every word that one may hold. `*` stands for a name or a year."""
    part = schema if part is None else part
    if "$ref" in part:
        part = schema["$defs"][part["$ref"].rpartition("/")[2]]
    found = {f"{path} = {word}" for word in part.get("enum", ())}
    inner = [(each, path) for each in (*part.get("anyOf", ()), *part.get("oneOf", ()), part.get("items"))]
    inner += [
        (each, f"{path}.*") for each in (part.get("additionalProperties"), *part.get("patternProperties", {}).values())
    ]
    for key, each in part.get("properties", {}).items():
        found.add(f"{path}.{key}")
        inner.append((each, f"{path}.{key}"))
    return found.union(*(site_keys(schema, each, place) for each, place in inner if isinstance(each, dict)))


def metrics(text):
    """Each of our metrics, with its type and its labels."""
    return {
        family.name: {"type": family.type, "labels": {name: True for each in family.samples for name in each.labels}}
        for family in text_string_to_metric_families(text)
        if family.name.startswith("flareledger_") and not family.name.endswith("_created")
    }


def influx_series(client, database, statement):
    reply = client.post("/query", params={"db": database, "epoch": "u"}, data={"q": statement})
    (result,) = reply.raise_for_status().json()["results"]
    assert "error" not in result, result
    return result.get("series", [])


def influx_points(client, database, policy):
    """By measurement: its fields' types, and its points' tags, fields and time in microseconds."""
    found = {}
    for series in influx_series(client, database, f'SELECT * FROM "{policy}"./.*/ GROUP BY *'):
        if (name := series["name"]) not in found:
            (keys,) = influx_series(client, database, f'SHOW FIELD KEYS FROM "{policy}"."{name}"')
            found[name] = {"types": dict(keys["values"]), "points": []}
        tags = {key: value for key, value in series.get("tags", {}).items() if value}
        for time_us, *values in series["values"]:
            fields = {key: it for key, it in zip(series["columns"][1:], values, strict=True) if it is not None}
            found[name]["points"].append({"tags": tags, "fields": fields, "time_us": time_us})
    return found
