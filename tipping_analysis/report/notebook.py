"""Results as a notebook shows them."""

import base64
from collections.abc import Sequence
from typing import Any

import jinja2

from tipping_analysis.report.answers import Shown
from tipping_analysis.tables import cells, headings, without_empty_columns

_MOST_ROWS = 24
_TEMPLATE = """<div>
{% for table in tables %}
<table><thead><tr>{% for name in table.headings %}<th>{{ name }}</th>{% endfor %}</tr></thead><tbody>
{% for row in table.rows %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>{% endfor %}
</tbody></table>
{% for note in table.notes %}<p>{{ note }}</p>{% endfor %}
{% endfor %}
<img src="data:image/png;base64,{{ image }}" alt="The runs behind the table" style="max-width: 100%">
</div>"""


def as_html(tables: Sequence[Shown], figure: Any) -> str:
    """Of a user's long table of outputs and its thresholds, only the thresholds are shown."""
    shown = []
    for frame, formats, notes, file in tables[-1:] if len(tables[0].frame) > _MOST_ROWS else tables:
        frame = without_empty_columns(frame)
        more = [f"… and {len(frame) - _MOST_ROWS:,} more in {file}"] if len(frame) > _MOST_ROWS else []
        shown.append(
            {
                "headings": headings(frame, formats),
                "rows": cells(frame.head(_MOST_ROWS), formats),
                "notes": more + notes,
            }
        )
    image = base64.b64encode(figure._repr_png_()).decode()
    return jinja2.Environment(autoescape=True).from_string(_TEMPLATE).render(tables=shown, image=image)
