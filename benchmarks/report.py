"""Results as Markdown."""


def table(*rows: tuple) -> None:
    lines = [rows[0], ("---",) * len(rows[0]), *rows[1:]]
    print("\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)
