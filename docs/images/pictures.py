"""Draws the images of pictures.md and trade-offs.md, from their examples. It needs CalculiX and Chromium.

python docs/images/pictures.py
"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

import runtumble as rt

HERE = Path(__file__).resolve().parent


def photograph_a_report():
    shutil.copytree(HERE.parents[1] / "examples" / "beam", ".", dirs_exist_ok=True)
    for words in (["run", "beam.toml", "--journal", "box.journal"], ["report", "box.journal"]):
        subprocess.run([sys.executable, "-m", "runtumble", *words], check=True)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1056, "height": 800}, offline=True)
        page.goto(Path("box.html").resolve().as_uri())
        last = page.locator("#curves figure").first.bounding_box()
        top = {"x": 0, "y": 0, "width": 1056, "height": last["y"] + last["height"] + 10}
        page.screenshot(path="report.png", clip=top, full_page=True)


def draw_the_front():
    result = rt.load_problem(HERE.parents[1] / "examples" / "beam" / "trade-off.toml").run(keep="all")
    figure, ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    rt.views.front(result, ax, labels=["mass (kg)", "sag (mm)"])
    figure.savefig("front.png")


def main():
    examples = re.findall(r"```python\n(.*?)```", (HERE.parent / "pictures.md").read_text("utf-8"), re.DOTALL)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(examples), {})
        photograph_a_report()
        draw_the_front()
        for path in Path().glob("*.png"):
            shutil.copy(path, HERE)


if __name__ == "__main__":
    main()
