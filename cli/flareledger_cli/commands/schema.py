import json

import click

from flareledger.accounting.methodologies import methodologies
from flareledger.site.model import Site


@click.command("schema")
def command() -> None:
    """Print the site file's JSON Schema. Editors that know TOML use it to complete and check keys."""
    schema = Site.model_json_schema()
    schema["properties"]["methodology"]["enum"] = sorted(methodologies())
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps({**draft, **schema, "title": "Flareledger site file"}, indent=1))
