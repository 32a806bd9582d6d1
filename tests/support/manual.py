"""The examples in a checkout's manual."""

import re
import shlex


def pages(root):
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def examples(root, language):
    """{page's name: its blocks, joined}"""
    joined = {page.name: "".join(blocks(page, language)) for page in pages(root)}
    return {name: text for name, text in joined.items() if text}


def shell_lines(text):
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


def write_named_files(root, folder):
    """Those that the manual asks its reader to save, whose blocks name them."""
    for page in pages(root):
        found = re.findall(r"^```\w+ (\S+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)
        for name, text in found:
            (folder / name).write_text(text)
