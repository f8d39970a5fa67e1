"""Reading a page as a browser would, without one."""

import re
from html import unescape

from kurain_page.app import create_app


def text_of(markup):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def table_rows(page, list_id):
    """The text of each cell in the body of the first table after an id."""
    body = page.split(f'id="{list_id}"')[1].split("<tbody>")[1].split("</tbody>")[0]
    rows = re.findall(r"<tr.*?</tr>", body, re.DOTALL)
    return [[text_of(cell) for cell in re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.DOTALL)] for row in rows]


def every_address(campaign, sensor_id):
    """An address for each of the application's routes, whichever it has."""
    values = {"{name}": campaign, "{report:path}": "index.html"}
    paths = [re.sub(r"\{.*?\}", lambda part: values[part[0]], route.path) for route in create_app(None).routes]
    endings = {"static": "/now.js", "sensor": f"?id={sensor_id}"}
    return [f"/kurain{path}{endings.get(path.rpartition('/')[2], '')}" for path in paths]
