"""The bundled studies, run end to end."""

from collections.abc import Generator, Sequence
from pathlib import Path

from allee.data.errors import unknown_name
from allee.examples import copy_examples, example
from allee.models.catalogue import STUDIES
from allee.reports.rendering.blocks import Block, Document, Heading, Link, Paragraph
from allee.reports.rendering.export import write_document
from allee.running import StudyResult, all_or_none, run_study
from allee.study import read_study


def run_demo(out: Path, names: Sequence[str] = ()) -> Generator[StudyResult, None, None]:
    """Run each study into its own folder, with a copy of its inputs to start from, then write index.html.

    Each result is given as it is ready, but the files all change at the end.
    """
    for name in names:
        if name not in STUDIES:
            raise unknown_name("example", name, STUDIES)
    blocks: list[Block] = [
        Heading("Worked examples", 1),
        Paragraph(
            "Each folder also holds the study file and the tables behind its report. Copy them to start your own."
        ),
    ]
    with all_or_none():
        for name in names or STUDIES:
            path = example(f"{name}.toml")
            study = read_study(path)
            inputs = [path.name, *(analysis.data for analysis in study.analyses)]
            copy_examples(out / name, inputs)
            result = run_study(study, out / name, f"allee run {path.name} --out .")
            link = Link("Read the report", f"{name}/report.html")
            blocks += [chapter.card(result.title, link) for chapter in result.chapters]
            yield result
        write_document(Document("allee: worked examples", blocks), out / "index.html")
