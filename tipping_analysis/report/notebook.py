"""Answers as HTML, for a notebook."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import jinja2

from tipping_analysis.report.blocks import Block, Figure
from tipping_analysis.report.figures.style import journal_style
from tipping_analysis.tables import cells, headings, without_empty_columns

MOST_ROWS = 24
_TEMPLATE = """<div>
{% for name, page in pages.items() %}
<iframe title="{{ name }}" srcdoc="{{ page }}" style="width: 100%; height: 45rem; border: 0"></iframe>
{% endfor %}
{% for block in blocks %}
{% if block.text %}<p style="white-space: pre-wrap">{{ block.text }}</p>{% endif %}
{% if block.headings %}
<table><thead><tr>{% for name in block.headings %}<th>{{ name }}</th>{% endfor %}</tr></thead><tbody>
{% for row in block.rows %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>{% endfor %}
</tbody></table>
{% for note in block.notes %}<p>{{ note }}</p>{% endfor %}
{% elif block.image %}<img src="data:image/png;base64,{{ block.image }}" alt="{{ block.alt }}" style="max-width: 100%">
{% endif %}
{% endfor %}
</div>"""


def _fields(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, Figure):
        with journal_style():
            return {
                "image": base64.b64encode(block.draw()._repr_png_()).decode(),
                "alt": block.caption,
                "text": " ".join(block.left_out),
            }
    frame = without_empty_columns(block.visible)
    more = [f"… and {len(frame) - MOST_ROWS:,} more in {block.name}.csv"] if len(frame) > MOST_ROWS else []
    return {
        "text": block.caption,
        "headings": headings(frame, block.formats),
        "rows": cells(frame.head(MOST_ROWS), block.formats),
        "notes": [*more, *block.notes],
    }


def as_html(blocks: Iterable[Block], pages: Mapping[str, str]) -> str:
    """Each page gets a frame, where its script and styles meet neither the notebook's nor another page's."""
    template = jinja2.Environment(autoescape=True).from_string(_TEMPLATE)
    return template.render(blocks=map(_fields, blocks), pages=pages)
