"""The notes that reading a table can give. A guess that could make the answer wrong has the decision at stake."""

from collections.abc import Sequence

from allee.data.roles import MOVES
from allee.data.text import column_option, listed
from allee.reports.wording.notes import Wording


def _unused(headers: Sequence[str], role: str) -> str:
    if len(headers) == 1:
        return f"The column {headers[0]!r} is not used."
    return f"The columns {listed(headers, 8)} are not used."


def _how_to_use(headers: Sequence[str], role: str) -> str:
    option = column_option(role, headers[0])
    if len(headers) == 1:
        return f"If it holds {role!r}, add {option}."
    remedy = f"If one holds {role!r}, name it, as with {option}."
    return f"{remedy} If each holds a part, add a column of their total." if role in MOVES else remedy


def _unused_plainly(headers: Sequence[str], role: str) -> str:
    meaning = _MEANINGS.get(role, f"the {role.replace('_', ' ')}")
    if len(headers) == 1:
        return f"The column {headers[0]!r} was not used, though it may give {meaning}."
    return f"The columns {listed(headers, 3)} were not used, though one may give {meaning}."


def _stacked(headers: Sequence[str], role: str, key: str) -> str:
    if key:
        return f"Each of the columns {listed(headers, 8)} is taken to hold {role!r} for one {key!r}."
    return f"Each of the columns {listed(headers, 8)} is taken to hold one replicate of {role!r}."


def _stacked_plainly(headers: Sequence[str], role: str, key: str) -> str:
    if key:
        return f"Each of the columns {listed(headers, 3)} was taken to be a separate {key.replace('_', ' ')}."
    return f"The columns {listed(headers, 3)} were taken to be repeats of one measurement, and not parts of a total."


def _labels_merged(header: str, spellings: Sequence[Sequence[str]], total: int) -> str:
    sets = [listed(each) for each in spellings]
    if total > len(spellings):
        sets.append("and more")
    return f"In {header!r}, labels that differ only in case, spacing or accents are taken as one: {'; '.join(sets)}."


def _lost_rows_differ(lost: int, reason: str, header: str, higher: bool) -> str:
    side = "higher" if higher else "lower"
    return f"The {lost:,} rows that are left out ({reason}) are unlike the rest: {header!r} is {side} in them."


_MEANINGS = {
    "removed": "the animals removed",
    "released": "the animals released",
    "predators": "the number of predators in each trial",
    "duration": "the length of each trial",
    "population": "the names of separate populations",
    "group": "the names of separate groups",
    "se": "the precision of each estimate",
    "cv": "the precision of each estimate",
    "lower": "the lower limit of each estimate",
    "upper": "the upper limit of each estimate",
    "minimum": "minimum counts",
    "sightability": "the share of animals seen",
    "females": "the number of females",
    "id": "the identity of each animal",
}
_FILL_OR_FILTER = "Fill in what they lack or, if they are not wanted, leave them out with `--where` or delete them."
_CHECK = "Check it for a slip."
_FILL_IN = "If an empty cell means the same as above, fill it in."
_NAME_THE_COLUMNS = "If not, name the right column or columns with `--column {role}=HEADER,HEADER`."

NOTES = {
    "table.join_near_spelling": Wording(
        "The population {name!r} is not in {table}, which has {near!r}.",
        "If they are the same, spell them alike.",
        stake="decision",
    ),
    "table.join_seasons": Wording(
        "{table} has seasons such as {season}, but the animals' years are taken to begin in January. Each season is "
        "matched to the calendar year in which it begins, so some months get the wrong season's values.",
        "Give the month in which a season begins, with `--year-start MONTH`.",
        stake="decision",
    ),
    "table.join_populations_absent": Wording(
        "{table} has nothing for {names:few}.",
        "Add {names:its/their} rows there, or check how the names are spelt.",
    ),
    "table.join_rows_unmatched": Wording(
        lambda table, rows, total, keys: (
            f"{table} has no row with the same {' and '.join(keys)} for {rows['total']:,} of the {total:,} rows."
        ),
        "They are {rows:rows}.",
    ),
    # The file
    "table.simulated": Wording("These data are simulated. The results describe no real population."),
    "table.encoding_guessed": Wording(
        "The file does not state its encoding, and was read as {encoding}.",
        "If labels such as {label!r} look wrong, name the right one with `--encoding`.",
        plain="Accents in names such as {label!r} may be shown wrongly.",
        stake="method",
    ),
    # The words of a header
    "table.unknown_words": Wording(
        "{header!r} is used as {role!r}, but nothing explains {words:quoted} in what the sheet says of it.",
        lambda header, words, role: f"If it holds {role!r} as it stands, add {column_option(role, header)}.",
        plain="The column {header!r} was used without regard to {words:quoted}, which may make it another quantity.",
        stake="decision",
    ),
    "table.running_total": Wording(
        "{header!r} reads like a running total, and each value is used as that of its own row.",
        "If it is one, give the differences from row to row. If not, change the header.",
        plain="The column {header!r} may be a running total, but each value was used by itself.",
        stake="decision",
    ),
    "table.ratio_as_amount": Wording(
        "{header!r} is {per}, and is used as {role!r} without being multiplied by anything.",
        "If each row is of just that much, take it out of the header. Otherwise give the numbers themselves.",
        plain="The column {header!r} is given {per}, but was used as the whole number for its row.",
        stake="decision",
    ),
    # Another quantity than the role
    "table.losses_converted": Wording(
        "{header!r} is read as the share that was lost, and the rate that is fitted is {whole} minus that.",
        "If it is an instantaneous rate, give exp(−rate) as survival.",
        plain="The values under {header!r} are losses, so the answer is about the share that was not lost.",
    ),
    "table.may_be_losses": Wording(
        "A higher {header!r} is taken to be better, though {other!r} says {label!r}.",
        "If it is the share lost, head it 'Mortality' and name it with `--column`. If not, head it 'Survival'.",
        plain="A higher {header!r} was taken to be better. If it is {label!r}, the answer is the wrong way round.",
        stake="decision",
    ),
    "table.losses_as_gains": Wording(
        "{header!r} reads like a loss, and is used as {role!r}, of which more is better.",
        "Name a count of deaths or failures with `--column deaths=HEADER`. If it is none, change the header.",
        plain="More under {header!r} was taken to be better. If it is worse, the answer is the wrong way round.",
        stake="decision",
    ),
    "table.year_of_recruits": Wording(
        "{header!r} is the year of the recruits, and not of spawning, yet each row's stock is taken as their parents.",
        lambda header: (
            f"If the stock is of that year too, add {column_option('year', header)} and give the age of the recruits "
            "with `--lag`. If each row already has their parents, add that column alone."
        ),
        plain="The table goes by {header!r}, so the recruits may have been set against spawners of the wrong year.",
        stake="decision",
    ),
    "table.year_of_recruits_named": Wording(
        "{header!r} is the year of the recruits, and not of spawning.",
        "Unless each row has the stock that spawned its recruits, `--lag` must give their age.",
        plain="The table goes by {header!r}, so the answer holds only if recruits were matched with their parents.",
    ),
    "table.kind_changes": Wording(
        "{header!r} changes from {before!r} to {after!r} in {year}, and the rows are taken as one series.",
        "Keep one kind with `--where`, or make them comparable. If they already are, delete that column.",
        plain="{header!r} changes from {before!r} to {after!r} in {year}, which may pass for a change in the animals.",
        stake="decision",
    ),
    # Scales
    "table.small_percentages": Wording(
        "{header!r} is read in percent, though its largest value is {value:g}.",
        "If they are proportions, take the % out of the header. If not, write % in each cell.",
        plain="The values under {header!r} were read as {value:g}% at most, but may be proportions.",
        stake="decision",
    ),
    "table.beyond_scale": Wording(
        "{header!r} is taken to be {scale}, but has values such as {value:g}.",
        "Check that the header and the values are in one unit.",
        plain="The column {header!r} is said to be {scale}, but values such as {value:g} do not look it.",
        stake="decision",
    ),
    "table.scale_not_shared": Wording(
        "{header!r} is taken as single animals, though {other!r} is not.",
        lambda header, other, role: f"Give it the same unit in its header, or add {column_option(role, header)}.",
        plain="The column {header!r} was taken as single animals, but may be in the unit of {other!r}.",
        stake="decision",
    ),
    "table.two_scales": Wording(
        "{header!r} has fractions up to {low:g} and then nothing below {high:g}, as if in two units.",
        lambda header, low, high, role: f"Put them in one or, if they are, add {column_option(role, header)}.",
        plain="The values under {header!r} jump from {low:g} to {high:g}, and may be in two different units.",
        stake="decision",
    ),
    "table.point_as_decimal": Wording(
        "In {header!r} every point has three digits after it, as in {cell!r}, and is read as a decimal point.",
        "If it marks thousands, add `--decimal ,` and otherwise `--decimal .`",
        plain="Points under {header!r}, as in {cell!r}, were taken to mark decimals, though they may mark thousands.",
        stake="decision",
    ),
    "table.column_of_units": Wording(
        "{header!r} seems to give the unit of each row ({units:quoted}), and no value is converted for it.",
        "Put all values in one unit, state that in their header, and delete this column.",
        plain="The column {header!r} seems to give units ({units:few}), but the numbers were used as they stand.",
        stake="decision",
    ),
    "table.shown_divided": Wording(
        "The format of {header!r} shows its values divided by {divisor:,.0f}, and they are used undivided.",
        lambda header, divisor, role: f"Type them as they are meant, or confirm with {column_option(role, header)}.",
        plain="The sheet shows the values under {header!r} divided by {divisor:,.0f}, but they were used in full.",
        stake="decision",
    ),
    # Errors and limits
    "table.error_scale": Wording(
        "{header!r} is taken to be in percent, as {estimate!r} is, though it is small enough to be a proportion.",
        lambda header, estimate, role: f"If it is one, multiply it by 100. If not, add {column_option(role, header)}.",
        plain="The errors under {header!r} may be on another scale than {estimate!r}, and 100 times too small.",
        stake="decision",
    ),
    "table.error_set_aside": Wording(
        "{header!r} cannot be the standard error of {estimate!r}. It fits {owner!r}, and is not used.",
        plain="The column {header!r} was not used, since it belongs to {owner!r} and not to {estimate!r}.",
    ),
    "table.precision_unused": Wording(
        "The values under {headers:quoted} cannot be the precision of {estimate!r}, and are not used.",
        "Put them on its scale or, if they belong to something else, add `--column {role}=`.",
        plain="The values under {headers:quoted} do not fit {estimate!r}, and were not used as its precision.",
        stake="decision",
    ),
    "table.precision_misfits": Wording(
        "On {rows:rows}, the precision under {header!r} is not one that {estimate!r} can have.",
        "Check it for a slip or another unit.",
        plain="The precision given for {estimate!r} on {rows:rows} does not fit it, and may be a mistake.",
        stake="decision",
    ),
    "table.precision_passed_over": Wording(
        "{header!r} reads like the precision of {estimate!r}, and is not used.",
        lambda header, estimate, role: f"If it is, add {column_option(role, header)}. If not, add `--column {role}=`.",
        plain="The column {header!r} was not used, though it may give the precision of {estimate!r}.",
        stake="decision",
    ),
    "table.limits_in_one_column": Wording(
        "{header!r} reads like the limits of {estimate!r}, and is not used, since its cells are not single numbers.",
        "Split it into two columns, such as 'Lower 95%' and 'Upper 95%', or do without by `--column lower=`.",
        plain="The ranges under {header!r} were not used, though they may give the precision of {estimate!r}.",
        stake="decision",
    ),
    "table.other_level": Wording(
        "{header!r} states a level of {stated}%, but the limits are used as {taken}% limits.",
        "Give standard errors or {taken}% limits in their place.",
        plain="Limits of {stated}% were used as if of {taken}%, which misstates how precise each estimate is.",
        stake="decision",
    ),
    # Rows that are lost or merged
    "table.blanks_as_zeros": Wording(
        "{header!r} holds no 0, so its empty cells ({rows:rows}) are read as 0.",
        "Write 0 for none, and NA where it is not known.",
        plain="Empty cells under {header!r} were taken as 0, since none is written there, but may mean “not known”.",
        stake="decision",
    ),
    "table.blanks_may_be_zeros": Wording(
        "{header!r} holds no 0, and its empty cells ({rows:rows}) are read as not known.",
        "Write 0 for none, and NA where it is not known.",
        plain="Empty cells under {header!r} were taken as “not known”, but may mean 0, since none is written there.",
        stake="decision",
    ),
    "table.many_rows_lost": Wording(
        "{lost:,} of the {total:,} rows with data are left out: {reasons:few}.",
        _FILL_OR_FILTER,
        plain="{lost:,} of the {total:,} rows could not be used ({reasons:few}), and the rest may not speak for them.",
        stake="decision",
    ),
    "table.lost_rows_differ": Wording(
        _lost_rows_differ,
        _FILL_OR_FILTER,
        plain=_lost_rows_differ,
        stake="decision",
    ),
    "table.labels_lost": Wording(
        "No row is left of {labels:few} under {header!r}: {reason}.",
        _FILL_OR_FILTER,
        plain="None of the rows for {labels:few} could be used ({reason}), so the answer does not speak for them.",
        stake="decision",
    ),
    "table.rows_told_apart": Wording(
        "Rows that differ in {header!r} ({labels:quoted}) are {treatment}.",
        "If they are parts of one total, add them up; or choose some with `--where`. If they belong together, delete "
        "that column or head it 'Replicate'.",
        plain="Rows were {treatment}, though {header!r} tells them apart ({labels:few}).",
        stake="decision",
    ),
    "table.struck_out": Wording(
        "A value on {rows:rows} is struck through, and is used.",
        "Delete it if it is not meant, or else clear the format.",
        plain="Values that are struck through on {rows:rows} were used all the same.",
        stake="decision",
    ),
    # The rest of the sheet
    "table.second_table": Wording(
        "A second table seems to begin on {rows:rows}, and is read as more rows of the first.",
        "If it is of something else, move it to another sheet or add a column that says so. If not, close the gap.",
        plain="The sheet seems to hold a second table from {rows:rows} on, which was read as part of the first.",
        stake="decision",
    ),
    "table.column_apart": Wording(
        "{header!r} is used as {role!r}, though it stands apart and ends on another row, as if in another table.",
        lambda header, role: f"If it belongs here, add {column_option(role, header)}. If not, move it away.",
        plain="The column {header!r} was used, but it may belong to another table on the sheet.",
        stake="decision",
    ),
    "table.remark_on_scale": Wording(
        "The text on {rows:rows} says {words!r}, and no value is converted for it.",
        "Put it in the header of the column that it concerns, or begin that line with #.",
        plain="A remark on {rows:rows} says {words!r}, but the numbers were used as they stand.",
        stake="decision",
    ),
    # Which column holds what
    "table.sizes_as_names": Wording(
        "{header!r} is used as the names of populations, though it holds numbers that could be their sizes.",
        lambda header: (
            f"If they are sizes, add {column_option('population_size', header)}, and otherwise "
            f"{column_option('population', header)}."
        ),
        plain="The numbers under {header!r} were taken as the names of populations, but may be their sizes.",
        stake="decision",
    ),
    "table.column_unused": Wording(_unused, _how_to_use, plain=_unused_plainly),
    "table.decisive_column_unused": Wording(_unused, _how_to_use, plain=_unused_plainly, stake="decision"),
    "table.column_named_alike": Wording(
        "The column {header!r} is not used, though it is named like {used!r}.",
        plain="The column {header!r} was not used, though it may hold more of the same data as {used!r}.",
    ),
    "table.rival_column": Wording(
        "{used!r} is used for {role!r}, but {header!r} could be that too.",
        lambda header, used, role: f"If it is, add {column_option(role, header)}.",
        plain="The answer rests on the column {used!r}, but {header!r} may be the one that was meant.",
        stake="decision",
    ),
    "table.no_header": Wording(
        "The numbers to the right of {header!r} have no header, and are not used.",
        "If they are {role!r} too, add `--column {role}={first}..{last}`.",
        plain="Numbers beside the column {header!r} have no heading and were not used, though they may belong with it.",
        stake="decision",
    ),
    "table.empty_column": Wording(
        "The column {header!r} holds no values, and is not used.",
        plain="The column {header!r} is empty.",
        stake="method",
    ),
    "table.error_of_another": Wording(
        "{header!r} is used as the standard error of {count!r}, but its values look like the errors of something else.",
        "If they are, add `--column se=`.",
        plain="The column {header!r} was taken as the precision of {count!r}, but it may describe something else.",
        stake="decision",
    ),
    "table.like_row_numbers": Wording(
        "{header!r} rises by one a row, like row numbers.",
        "If it is not {role!r}, name the right column with `--column {role}=HEADER`.",
        plain="The column {header!r} was used as data, but it may only number the rows.",
        stake="decision",
    ),
    "table.predators_numbered": Wording(
        "{header!r} is used as the number of predators in a trial.",
        "If it only tells them apart, add `--column predators=`.",
        plain="The column {header!r} was taken as the number of predators in a trial, but it may only label them.",
        stake="decision",
    ),
    # The shape of the sheet
    "table.columns_guessed": Wording(_stacked, _NAME_THE_COLUMNS, plain=_stacked_plainly, stake="decision"),
    "table.replicates_assumed": Wording(_stacked, _NAME_THE_COLUMNS, plain=_stacked_plainly),
    "table.repeated_series": Wording(
        "Several rows have the same {header!r}, and are taken as repeated surveys of one population.",
        "If they are not, name a column that tells them apart with `--column population=HEADER`.",
        plain="Rows with the same {header!r} were taken as surveys of one population, but they may be of several.",
        stake="decision",
    ),
    "table.merged_number": Wording(
        "A number that is merged over several cells ({ranges:and}) is used for the first of them only.",
        "If it holds for each, or is their sum, unmerge it and give each its own value.",
        plain="A number written across several cells ({ranges:few}) was used for the first of them only.",
        stake="decision",
    ),
    "table.filled_down": Wording(
        "{header!r} is written once for each run of rows, as merged cells are, so an empty cell takes the value above "
        "it ({rows:rows}).",
        "Write NA where it is not known.",
        plain="Empty cells under {header!r} were taken to mean the same as the cell above.",
        stake="decision",
    ),
    # Rows
    "table.numbers_above_header": Wording(
        "The numbers on {rows:rows} are above the header and are not used.",
        "Move them down if they are data.",
        plain="Numbers above the table's headings ({rows:rows}) were not used, though they may be data.",
        stake="decision",
    ),
    "table.short_rows": Wording(
        "There are fewer fields than headers on {rows:rows}.",
        "The last are taken as empty; check that none was skipped and that the file is not cut short.",
        plain="The table is incomplete on {rows:rows}, so a value there may stand in the wrong column.",
    ),
    "table.duplicated_rows": Wording(
        "Duplicated rows: the values on {rows:rows} repeat those of an earlier row.",
        "All are used; delete any that were entered twice.",
        plain="The values on {rows:rows} repeat earlier ones, and may have been entered twice.",
    ),
    "table.total_left_out": Wording(
        "What is on {rows:rows} is the sum of the rows before it, and is left out as a totals row.",
        plain="The last line of the table ({rows:rows}) was left out, because it is the sum of the others.",
    ),
    "table.possible_total": Wording(
        "What is on {rows:rows} may be a total of other rows, and is used as data.",
        "Delete it if so.",
        plain="The values on {rows:rows} may be totals of other rows, which would count the same animals twice.",
        stake="decision",
    ),
    # Conditions on the rows
    "table.blanks_kept": Wording(
        "{header!r} is empty on {rows:rows}, which your condition on it keeps.",
        _FILL_IN,
        plain="The data were chosen by {header!r}. Where that is empty ({rows:rows}), they were kept.",
    ),
    "table.blanks_left_out": Wording(
        "{header!r} is empty on {rows:rows}, which your condition on it leaves out.",
        _FILL_IN,
        plain="The data were chosen by {header!r}. Where that is empty ({rows:rows}), they were left out.",
    ),
    "table.moves_kept": Wording(
        "Your conditions leave out the counts on {rows:rows}, but what stands under {headers:quoted} there is still "
        "used, since later counts depend on it.",
        "If those rows are of another population, name its column with `--column population=HEADER`.",
        plain="The counts on {rows:rows} were left out, but what is entered there under {headers:quoted} was used.",
    ),
    "table.moves_left_out": Wording(
        "Your conditions leave out {rows:rows}, and with that the animals under {headers:quoted} there.",
        "If they belong to the population that is fitted, move them to a row that is kept.",
        plain="Animals removed or released on {rows:rows} were left out, so their effect may pass for natural change.",
        stake="decision",
    ),
    # Values
    "table.error_cells": Wording(
        "{header!r} shows a spreadsheet error on {rows:rows}, which is taken as a missing value.",
        plain="A formula under {header!r} gives no value on {rows:rows}, so the value is treated as unknown.",
    ),
    "table.labels_merged": Wording(
        _labels_merged,
        "Rename them if they are different things.",
        plain="Names under {header!r} that differ only in capitals, spacing or accents were taken to be the same.",
    ),
    "table.comma_as_thousands": Wording(
        "In {header!r}, {cell!r} is read as {value:g}.",
        "If the comma marks decimals, add `--decimal ,`",
        plain="Commas under {header!r} were taken to mark thousands, though they may mark decimals.",
        stake="decision",
    ),
    "table.mixed_decimal_marks": Wording(
        "{header!r} has both points and commas as decimal marks.",
        _CHECK,
        plain="Decimals under {header!r} are written in two ways, so some may have been mistyped.",
    ),
    "table.unit_assumed": Wording(
        "{header!r} is taken to be in {unit}.",
        "Convert it if it is not.",
        plain="The column {header!r} was taken to be in {unit}, though its heading may name another unit.",
        stake="decision",
    ),
    "table.percentage_as_amount": Wording(
        "{header!r} reads like a percentage, and is used as {role!r}, which is not one.",
        plain="The column {header!r} looks like a percentage, but was used as a plain number.",
        stake="decision",
    ),
    "table.missing_value_code": Wording(
        "{header!r} is {value:g} on {rows:rows}, and is used as a number.",
        "If it is a code for a missing value, empty the cell.",
        plain="The {value:g} under {header!r} on {rows:rows} was used as a number, but it may stand for “not known”.",
        stake="decision",
    ),
    "table.outlier": Wording(
        "{header!r} is {value:g} on {rows:rows}, over 50 times any other value.",
        "Check it for a slip or another unit.",
        plain="The value under {header!r} on {rows:rows} is over 50 times any other, and may be a mistake.",
        stake="decision",
    ),
    "table.year_taken_as_last": Wording(
        "The last two digits of each date are taken as its year.",
        "If not, add `--date-order ymd`.",
        plain="The dates were read with the year last, though it may have been written first.",
        stake="decision",
    ),
    "table.in_the_future": Wording(
        "{header!r} is in the future on {rows:rows}.",
        _CHECK,
        plain="The date on {rows:rows} is in the future, and may be a mistake.",
        stake="decision",
    ),
}
