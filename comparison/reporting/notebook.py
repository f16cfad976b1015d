"""The HTML forms in which a notebook shows a run and a report."""

import base64
import io
from collections.abc import Iterable

import jinja2

from comparison.reporting import notes, tables
from comparison.reporting.contents import Contents
from comparison.reporting.figures import Plotter
from comparison.reporting.markup import Table
from comparison.reporting.style import paper_style
from comparison.sweep import Run

_TEMPLATE = """<div>
<p>{{ heading }}</p>
{% for caution in cautions %}<p><b>Note:</b> {{ caution }}</p>{% endfor %}
{% for name, png in images %}
<img src="data:image/png;base64,{{ png }}" alt="{{ name }}" style="max-height: 24em">
{% endfor %}
{% if table %}<table>
<tr>{% for title in table.header %}<th>{{ title }}</th>{% endfor %}</tr>
{% for row in table.cells %}
<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}
</table>
<p>{{ table.caption }}</p>{% endif %}
</div>"""


def html_form(
    heading: str, cautions: Iterable[str], pngs: dict[str, bytes], table: Table | None
) -> str:
    images = [(name, base64.b64encode(png).decode()) for name, png in pngs.items()]
    template = jinja2.Template(_TEMPLATE, autoescape=True)
    return template.render(heading=heading, cautions=cautions, images=images, table=table)


def run_html(run: Run) -> str:
    """The two main plots and the summary. Nothing is written to the folder."""
    if run.rows.empty:
        return html_form(repr(run), (), {}, None)
    contents, pngs = Contents.of(run), {}
    with paper_style():
        for plot in Plotter(contents, on_top=None, for_print=False).main_plots():
            plot.figure.savefig(content := io.BytesIO(), format="png", dpi=150)
            pngs[plot.name] = content.getvalue()
    table = tables.summary_table(contents.summary, contents.layout, contents.measure)
    return html_form(repr(run), notes.cautions(contents), pngs, table)
