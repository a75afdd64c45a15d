import os
import subprocess

from support.build import GOOD, lines, rows, site_text
from support.servers import COMMAND, start_server

CONFIGURATION = '[parameters]\n"path.site" = "site"\n"path.year" = 2013\n"query.device" = "flare"\n'
HOOKS = "import schemathesis\nschemathesis.serializer.alias('application/x-ndjson', 'text/plain')\n"


def test_schemathesis_finds_no_crash_and_no_reply_that_the_document_does_not_describe(tmp_path):
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites/s.toml").write_text(site_text())
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    (tmp_path / "hooks.py").write_text(HOOKS)
    process, client = start_server(tmp_path / "log", "--sites", tmp_path / "sites", "--data", tmp_path / "data")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--seed=1", f"--max-examples={os.environ.get('FUZZ_EXAMPLES', 15)}", f"--checks={checks}"]
    try:
        client.post("/v1/readings", content=lines(rows(range(90), **GOOD)))
        command = [COMMAND.with_name("schemathesis"), "run", f"{client.base_url}/openapi.json", *options]
        done = subprocess.run(
            [*command, "--phases=examples,coverage,fuzzing"],
            cwd=tmp_path,
            env=os.environ | {"SCHEMATHESIS_HOOKS": "hooks"},
            capture_output=True,
            text=True,
        )
    finally:
        process.kill()
    assert done.returncode == 0, done.stdout[-6000:] + process.output[-3000:]
