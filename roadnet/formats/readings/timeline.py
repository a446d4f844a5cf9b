"""Put readings on one grid of time slots, and list those that were withheld on the way."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from roadnet.errors import Advice, InputError, name_some
from roadnet.formats.observations.clock import HOUR, NO_TIME, may_be_clock_change
from roadnet.formats.observations.repeats import drop_repeats
from roadnet.formats.observations.series import PROBLEMS, Flaw, Observations, changes
from roadnet.formats.observations.slots import DECIDING_GAPS, first_gaps, first_slot
from roadnet.formats.observations.subtotals import NO_PLACE
from roadnet.formats.readings.health import Defect, issue_at
from roadnet.formats.readings.sensor_tables import SensorReader
from roadnet.readings import HealthIssue
from roadnet.support.arrays import Times

MAX_READINGS = 50_000_000
ASSUMED_SLOT_SECONDS = 300
# A longer silence of every sensor, such as a night, is skipped instead of filled with empty slots.
LONGEST_FILLED_SECONDS = 3 * 3600
_DEFECTS = {
    Flaw.UNREADABLE: (Defect.UNREADABLE, "the file has a word or a slip in place of the value"),
    Flaw.FAULT_CODE: (Defect.FAULT_CODE, "one value recurs far above all others"),
    Flaw.FLAGGED: (Defect.FLAGGED, "the file marks the loop as failed"),
    Flaw.IMPUTED: (Defect.IMPUTED, "the file marks these values as filled in"),
    Flaw.PARTIAL: (Defect.PARTIAL, "half or more of the slot's samples are missing"),
    Flaw.REPEATED: (Defect.REPEATED, "copies of an earlier row are left out"),
    Flaw.CONFLICTING: (Defect.CONFLICTING, "of two values, only one is kept"),
    Flaw.CLOCK_CHANGE: (Defect.CLOCK_CHANGE, "the clock went back, and the hour's second pass is left out"),
}
# The health table tells of these, so they need no note.
IN_HEALTH = (NO_TIME, NO_PLACE, *(PROBLEMS[flaw] for flaw in Flaw if flaw > Flaw.FAULT_CODE))


class Timeline:
    """The `observations` of the `wanted` cells or segments, in order. What is amiss goes to the `reader`."""

    def __init__(self, observations: Observations, wanted: Collection[str], reader: SensorReader) -> None:
        self.observations, self.reader = observations, reader
        labels, log = observations.labels, reader.log
        self._list(Defect.NO_ID, log.tally(NO_TIME) + log.tally(NO_PLACE), "Rows without one are left out.")
        if (strange := ~labels["place"].isin(list(wanted)) & (labels["place"] != "")).any():
            unknown = strange.to_numpy()[observations.series]
            strangers = name_some(labels["place"][strange].unique())
            self._list(Defect.UNKNOWN, int(unknown.sum()), f"Left out: {strangers}.")
            log.leave_out(observations.row[unknown], "its id is not in the network")
            observations.keep(~unknown)
        self.streams = observations.sort_by_stream(later_files_first=reader.later_files_win)
        files = labels["file"].to_numpy(dtype=np.int32)[observations.series]
        back = ~changes(self.streams[observations.series], files)[1:] & (np.diff(observations.row) < 0)
        unsorted = int((~may_be_clock_change(observations.time[1:][back])).sum())
        self._list(Defect.UNSORTED, unsorted, "They were put in order; none is lost.")

    def slot_seconds(self) -> int:
        """The one length of all slots: as the files state it, or as their first times show it."""
        observations, reader = self.observations, self.reader
        stated = observations.seconds[changes(observations.seconds)]
        if len(np.unique(stated[stated > 0])) > 1:
            raise self._refusal("its slots have different lengths. Give one length at a time.")
        if stated.all():
            return int(stated[0])
        gaps = first_gaps(self.streams[observations.series], observations.time)
        slot, counts = int(stated.max()) or first_slot(gaps), "count" in observations.values
        if slot is None and counts and "flow_vph" not in observations.values:
            problem = "no cell has two times, so the period of a count is unknown. Give it, or flow_vph."
            raise self._refusal(problem, f"{reader.mapping_option}=slot_minutes=5")
        if slot is None:
            reader.log.note("No cell has two times, so a slot is taken to last 5 minutes.")
            return ASSUMED_SLOT_SECONDS
        if reader.purpose == "detectors":
            self._refuse_other_lengths(gaps if counts else gaps.iloc[:0], slot)
        return slot

    def on_grid(self, slot: int) -> Times:
        """Stamp the entries with the starts of their slots, and return every slot."""
        observations = self.observations
        seconds = observations.time.view(np.int64)
        distinct = np.sort(pd.unique(seconds))
        # Slots are counted from midnight, unless the first readings say otherwise.
        phases = distinct[:DECIDING_GAPS] % slot
        origin = phases[0] if (phases == phases[0]).all() else 0
        at_end = observations.labels["at_end"].to_numpy(dtype=bool)
        if (distinct % slot != origin).any() or at_end.any():
            seconds += (slot - 1) // 2 - origin
            seconds -= seconds % slot - origin + slot * at_end[observations.series]
            observations.sort_by_stream(later_files_first=self.reader.later_files_win)
            distinct = np.sort(pd.unique(observations.time.view(np.int64)))
        steps = np.diff(distinct, append=distinct[-1] + slot)
        after = (distinct + slot).view("datetime64[s]")
        sprung = (steps == slot + 3600) & (after.view(np.int64) % 3600 == 0) & may_be_clock_change(after)
        for start in after[sprung]:
            skipped, why = np.arange(start, start + HOUR, slot), "the clock went forward, so no slots exist"
            self.reader.issues.append(issue_at("", Defect.CLOCK_CHANGE, why, skipped, slot))
        spans = np.where((steps <= LONGEST_FILLED_SECONDS) & ~sprung, steps // slot, 1)
        self.check_extent(int(spans.sum()))
        starts = (
            np.repeat(distinct - (np.cumsum(spans) - spans) * slot, spans) + np.arange(spans.sum()) * slot
        )
        return starts.view("datetime64[s]")

    def check_extent(self, times: int) -> None:
        labels = self.observations.labels
        reporting = labels[np.bincount(self.observations.series, minlength=len(labels)) > 0]
        if times * (sensors := len(reporting.drop_duplicates(["place", "lane"]))) > MAX_READINGS:
            raise self._refusal(
                f"{times:,} times by {sensors:,} sensors is over the limit of {MAX_READINGS:,} readings. "
                "Export a shorter period or longer slots."
            )

    def by_place(self, slot: int) -> Iterator[tuple[str, Observations]]:
        """Each cell's or segment's entries, with repeats withheld. The issues list what is withheld."""
        places, names = self.observations.numbered("place"), self.observations.labels["place"].to_numpy()
        issues, second_pass = self.reader.issues, []
        for block in self.observations.blocks(places):
            drop_repeats(block, self.streams, self.reader)
            for part in block.blocks(places, size=1):
                name = str(names[part.series[0]])
                for flaw in map(Flaw, (np.flatnonzero(np.bincount(part.flaw)[1:]) + 1).tolist()):
                    bad = part.part(part.flaw == flaw)
                    times = bad.time[changes(self.streams[bad.series], bad.time) | (flaw >= Flaw.REPEATED)]
                    if flaw == Flaw.CLOCK_CHANGE:
                        second_pass.append(times)
                    else:
                        issues.append(issue_at(name, *_DEFECTS[flaw], times, slot))
                yield name, part
        if second_pass:
            issues.append(issue_at("", *_DEFECTS[Flaw.CLOCK_CHANGE], np.concatenate(second_pass), slot))

    def _refuse_other_lengths(self, gaps: pd.DataFrame, slot: int) -> None:
        streams, labels = self.streams, self.observations.labels
        names = dict(zip(streams, labels["place"], strict=True))
        # Counts over a longer period would pass for heavier traffic. A class may be absent from many slots.
        shortest = gaps.groupby("group")["seconds"].agg(["min", "size"])
        rare = set(shortest.index[(shortest["min"] > 1.5 * slot) & (shortest["size"] >= 6)])
        if slower := {names[stream] for stream in rare - set(streams[labels["vehicle_class"] != ""])}:
            raise self._refusal(
                f"{name_some(sorted(slower))} report less often than every {slot} s, as the others do. "
                "Give flow_vph instead of counts, or use one slot length."
            )
        # Several readings in most slots of a sensor cannot be put down to a late clock.
        for block in self.observations.blocks(streams):
            steps = np.diff(block.time.view(np.int64))
            quick = np.flatnonzero((steps > 0) & (2 * steps <= slot) & ~changes(streams[block.series])[1:])
            for at in quick[:-5][quick[5:] - quick[:-5] == 5]:
                raise self._refusal(
                    f"slots last {slot} s, but '{names[streams[block.series[at]]]}' reports every "
                    f"{steps[at]} s from {block.time[at]}. Give each slot length a file of its own."
                )

    def _list(self, defect: Defect, readings: int, detail: str) -> None:
        if readings:
            self.reader.issues.append(HealthIssue("", defect.value, readings, detail))

    def _refusal(self, problem: str, *settings: str) -> InputError:
        return InputError(Advice(f"{self.reader.source}: {problem}", *settings))
