"""The series of a table that has a column for each, or whose name gives its one series."""

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

from .column_types import Column, Found, Survey, no_series, value_columns
from .match_series import choose, refuse_unclear, unused_notes


def by_heading(survey: Survey) -> Found:
    table = survey.table
    labels = {}
    for i, texts in survey.texts.items():
        series = survey.series_at(i)
        holds_shares = series in CD4 and any(text.endswith("%") for text in texts)
        if (i in survey.numeric or series) and not holds_shares:
            labels[i] = table.header[i]
    chosen = choose(survey.source, labels, table.find, survey.request, table.about_cd4, table.notes)
    return {
        series: [Column(i, table.rows, table.title(i)) for i in places]
        for series, places in chosen.items()
    }


def _by_name(survey: Survey, own: str) -> Found:
    """A file or sheet of one series, which its name gives. Whatever is written in it outranks the name."""
    table = survey.table
    for i in survey.wordy:
        labels = [text for text in survey.texts[i] if text]
        if labels and all(vocabulary.meaning(label).doubt for label in labels):
            raise no_series(survey)
    if own in survey.request.without:
        return {own: []}
    return {own: [Column(i, table.rows, table.title(i)) for i in value_columns(survey, own)]}


def by_heading_or_name(survey: Survey, own: str | None, alone: bool) -> Found:
    """Headings name the series. Where they do not, `own` is the series that the file's or sheet's name gives."""
    table, request = survey.table, survey.request
    found = by_heading(survey)
    main = [series for series in found if series not in CD4]
    if own and main == ["diagnoses"] and "diagnoses" not in request.named and own not in found:
        # The name says which diagnoses they are: "Diagnoses" in a file called AIDS, or HIV_CD4_1.
        vague = not alone and not vocabulary.names_hiv(found["diagnoses"][0].label)
        if vague or (own in CD4 and len(found) == 1):
            found[own] = found.pop("diagnoses")
    name_settles = own in ("diagnoses", "aids", "late_diagnoses") and not alone and not main
    if (
        "diagnoses" not in {*found, *request.without}
        and not request.names_columns
        and not name_settles
    ):
        refuse_unclear(survey.source, [table.header[i] for i in survey.numeric])
    spare = [i for i in survey.numeric if survey.series_at(i) not in CD4]
    name_may_tell = not found or any(vocabulary.is_neutral(table.header[i]) for i in spare)
    if own and name_may_tell and not main and own not in {*found, *request.named}:
        found |= _by_name(survey, own)
    if not found:
        raise no_series(survey)
    if own and own not in {*found, *request.without} and main:
        table.notes.append(f"its name suggests {own}, but its headings are followed")
    used = {column.index for columns in found.values() for column in columns}
    unused = [
        i for i in survey.texts if i not in used and (i in survey.numeric or survey.series_at(i))
    ]
    table.notes.extend(unused_notes([table.title(i) for i in unused], table.about_cd4))
    return found
