"""A plan's sites as KML, for Google Earth and the map apps on a crew's phones."""

from html import escape
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from planner.tasks.ledger import Ledger
from planner.views.site_labels import STATUS_COLOURS, equipment, next_best_sentence, site_facts, site_heading
from planner.views.text import xml_text
from planner.views.units import Units
from roadnet.errors import by_weight


def plan_kml(ledger: Ledger, units: Units) -> bytes:
    """A placemark for each site of the `ledger`, with distances in `units`."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", ledger.title)
    if cautions := by_weight(ledger.notes)[0]:
        _add(document, "description", escape(" ".join(cautions)))
    for status, colour in STATUS_COLOURS.items():
        style = _add(document, "Style", id=status)
        _add(_add(style, "IconStyle"), "color", "ff" + bytes.fromhex(colour[1:])[::-1].hex())
        # The default balloon would read the name and the data as HTML.
        _add(_add(style, "BalloonStyle"), "text", "$[description]")
    request, others = ledger.request, ledger.next_best
    for site in ledger.all_sites:
        status, title = site.status, f"{site.number}: {site.title}"
        facts = {status.capitalize(): equipment(site), **site_facts(request, site)}
        facts["Reason"] = ledger.reasons[site.number]
        if not site.existing:
            facts["Next best place"] = next_best_sentence(request, others.get(site.number), units)
        lines = [
            f"<b>{escape(site_heading(site))}</b>",
            *(escape(f"{name}: {text}") for name, text in facts.items()),
        ]
        mark = _add(document, "Placemark")
        _add(mark, "name", title)
        _add(mark, "description", "<br>".join(lines).replace("$[", "&#36;["))
        _add(mark, "styleUrl", f"#{status}")
        address, data = site.address, _add(mark, "ExtendedData")
        fields = {
            "site": site.number,
            "type": site.type,
            "status": status,
            "street": address.street,
            "heading": address.heading,
            "from_street": address.from_street,
            "to_street": address.to_street,
            "cost": f"{site.cost:.10g}",
            "covers": ", ".join(site.cells),
        }
        for name, value in fields.items():
            _add(_add(data, "Data", name=name), "value", str(value))
        if address.lat is not None:
            _add(_add(mark, "Point"), "coordinates", f"{address.lon:.6f},{address.lat:.6f}")
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _add(parent: Element, tag: str, text: str = "", /, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = xml_text(text)
    return child
