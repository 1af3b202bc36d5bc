from pathlib import Path


def simulate(v):
    return {"lift": float(Path("mass.txt").read_text()) - (v["x"] - 2) ** 2 - v["y"] ** 2}
