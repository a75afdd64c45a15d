import json
from pathlib import Path

from infra.grafana import flare, fleet, pipeline, site

FOLDER = Path(__file__).with_name("dashboards")


def files() -> dict[str, str]:
    boards = {"fleet": fleet, "site": site, "flare": flare, "pipeline": pipeline}
    return {
        f"{name}.json": json.dumps(board.DASHBOARD, indent=1, ensure_ascii=False) + "\n"
        for name, board in boards.items()
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
