"""Write the generated parts of gnc/c."""

from generate.sources import sources
from gnc import atomic

for path, text in sources().items():
    atomic.write(path, text)
    print(f"Wrote {path}")
