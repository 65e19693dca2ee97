"""A small copy of matplotlib's font. It reads a whole font for each PDF, which took longer than the drawing."""

import io
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.font_manager import fontManager

from tipping_analysis.files import write_whole

_WHOLE, _SMALL = "DejaVu Sans", "DejaVu Sans Figures"
_LETTERS = [*range(0x20, 0x100), *range(0x391, 0x3CA), *map(ord, "–—‘’“”…−≤≥→√")]


def _small_font() -> bytes:
    from fontTools import subset

    options = subset.Options(layout_features=[], legacy_kern=True, name_IDs=["*"], notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter, content = subset.Subsetter(options), io.BytesIO()
    with subset.load_font(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        subsetter.populate(unicodes=_LETTERS)
        subsetter.subset(font)
        for record in (each for each in font["name"].names if each.nameID in (1, 4, 6, 16)):
            record.string = _SMALL.replace(" ", "") if record.nameID == 6 else _SMALL
        font.save(content)
    return content.getvalue()


@cache
def families() -> list[str]:
    """The whole font follows, for any other letter. The copy is kept in matplotlib's own cache."""
    path = Path(mpl.get_cachedir(), f"tipping-sweeps-{mpl.__version__}-{len(_LETTERS)}.ttf")
    try:
        if not path.exists():
            write_whole(path, _small_font())
        fontManager.addfont(path)
    except (OSError, RuntimeError):
        return [_WHOLE]
    return [_SMALL, _WHOLE]
