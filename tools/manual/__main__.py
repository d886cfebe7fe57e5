"""Write the reference pages again: python tools/run.py manual."""

from gnc import atomic
from manual.pages import FOLDER, pages

for name, text in pages().items():
    atomic.write(FOLDER / name, text)
    print(f"Wrote {FOLDER / name}")
