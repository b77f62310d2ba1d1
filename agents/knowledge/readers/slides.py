"""A PowerPoint presentation as Markdown: a section for each slide."""

from collections.abc import Iterator
from itertools import groupby
from typing import IO, Any

import pptx
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.shapes.group import GroupShape

from agents.knowledge.readers import archives, markup

_MARGINAL = {PP_PLACEHOLDER.SLIDE_NUMBER, PP_PLACEHOLDER.DATE, PP_PLACEHOLDER.FOOTER}
_DIAGRAM = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}dm"


def read(file: IO[bytes]) -> tuple[str, list[str | None], bool]:
    """Its stated title, each slide's text or None if it is hidden, and whether any has notes."""
    deck = pptx.Presentation(archives.packed(archives.xml_parts(file)))
    slides = list(deck.slides)
    texts = [
        None
        if slide.element.get("show") in {"0", "false"}
        else _slide(slide, first=slide is slides[0])
        for slide in slides
    ]
    return (
        deck.core_properties.title,
        texts,
        any(text and _notes(slide) for slide, text in zip(slides, texts, strict=True)),
    )


def _notes(slide: Any) -> str:
    frame = slide.notes_slide.notes_text_frame if slide.has_notes_slide else None
    return str(frame.text).strip() if frame is not None else ""


def _slide(slide: Any, first: bool) -> str:
    title = slide.shapes.title
    heading = markup.one_line(title.text) if title is not None and title.has_text_frame else ""
    blocks = _blocks([shape for shape in slide.shapes if shape != title])
    heading = heading and f"{'#' if first else '##'} {heading}"
    return "\n\n".join(filter(None, [heading, *blocks, _notes(slide)]))


def _blocks(shapes: Any) -> Iterator[str]:
    for shape in sorted(shapes, key=lambda shape: (shape.top or 0, shape.left or 0)):
        if shape.element.xpath("*/p:cNvPr[@hidden='1' or @hidden='true']") or (
            shape.is_placeholder and shape.placeholder_format.type in _MARGINAL
        ):
            continue
        if isinstance(shape, GroupShape):
            yield from _blocks(shape.shapes)
        elif shape.has_text_frame:
            yield _text(shape)
        elif getattr(shape, "has_table", False):
            yield _table(shape.table)
        elif getattr(shape, "has_chart", False):
            yield from _chart(shape.chart)
        else:
            yield from _diagram(shape)


def _text(shape: Any) -> str:
    paragraphs = [each for each in shape.text_frame.paragraphs if each.text.strip()]
    listed = len(paragraphs) > 1 and shape.is_placeholder
    lines, number = [], 0
    for paragraph in paragraphs:
        text, element = paragraph.text.replace("\v", " "), paragraph._p  # noqa: SLF001
        for target, runs in groupby(paragraph.runs, lambda run: run.hyperlink.address):
            label = "".join(run.text for run in runs)
            if target and target.startswith(("http", "mailto:")):
                text = text.replace(label, markup.link(label, markup.address(target)), 1)
        if element.xpath("a:pPr/a:buAutoNum"):
            mark = f"{(number := number + 1)}. "
        else:
            bulleted = listed or element.xpath("a:pPr/a:buChar")
            mark = "- " if bulleted and not element.xpath("a:pPr/a:buNone") else ""
        lines.append("  " * paragraph.level + mark + text.strip())
    return "\n".join(lines)


def _table(table: Any) -> str:
    cells = [list(row.cells) for row in table.rows]
    rows = [[cell.text for cell in row] for row in cells]
    for top, row in enumerate(cells):
        for left, cell in enumerate(row):
            for covered in rows[top : top + cell.span_height] if cell.is_merge_origin else []:
                across = slice(left, left + cell.span_width)
                covered[across] = [cell.text] * len(covered[across])
    return markup.table(rows)


def _chart(chart: Any) -> Iterator[str]:
    if chart.has_title and chart.chart_title.has_text_frame:
        yield chart.chart_title.text_frame.text
    try:
        for plot in chart.plots:
            rows = [
                [
                    series.name,
                    *("" if value is None else f"{value:.12g}" for value in series.values),
                ]
                for series in plot.series
            ]
            yield markup.table([["", *plot.categories], *rows])
    except (ValueError, NotImplementedError):  # a kind of chart that python-pptx does not know
        return


def _diagram(shape: Any) -> Iterator[str]:
    """SmartArt keeps its text in a part of its own."""
    for link in shape.element.iter("{*}relIds"):
        data = pptx.oxml.parse_xml(shape.part.related_part(link.get(_DIAGRAM)).blob)
        lines = ("".join(t.text or "" for t in line.iter("{*}t")) for line in data.iter("{*}p"))
        yield "\n".join(f"- {line}" for line in lines if line.strip())
