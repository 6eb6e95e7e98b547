//! What each publisher of a flare list calls its columns.

use super::{event_tables::Archive, flare_lists::Columns, layout::Layout};
use crate::sources::{files::table::TIME_NAMES, number::says_missing};

pub const PLAIN: Layout<Archive> = Layout {
    required_columns: &["xray_peak", "max_time"],
    time_names: TIME_NAMES,
    add_row: |archive, row| {
        let columns = Columns {
            size: "xray_peak",
            peak: "max_time",
            end: "end_time",
            fluence: "xray_fluence",
            longitude: "lon",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};

pub const OF_SWPC: Layout<Archive> = Layout {
    required_columns: &["max_class", "max_time"],
    time_names: &["begin_time"],
    add_row: |archive, row| {
        let has_flux = !says_missing(row.text("max_xrlong"));
        let columns = Columns {
            size: if has_flux { "max_xrlong" } else { "max_class" },
            peak: "max_time",
            end: "end_time",
            fluence: "current_int_xrlong",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};

pub const OF_DONKI: Layout<Archive> = Layout {
    required_columns: &["classtype", "peaktime"],
    time_names: &["begintime"],
    add_row: |archive, row| {
        let columns = Columns {
            size: "classtype",
            peak: "peaktime",
            end: "endtime",
            longitude: "sourcelocation",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};

pub const OF_NCEI: Layout<Archive> = Layout {
    required_columns: &["flare_class", "peak_time"],
    time_names: &["flare_time_stamp", "start_time"],
    add_row: |archive, row| {
        let columns = Columns {
            size: "flare_class",
            peak: "peak_time",
            end: "end_time",
            longitude: "location",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};

/// NCEI's science-quality GOES Flare Report, whose `time` is the peak.
pub const OF_NCEI_REPORT: Layout<Archive> = Layout {
    required_columns: &["xrsb_irrad", "time"],
    time_names: &["start_time"],
    add_row: |archive, row| {
        let columns = Columns {
            size: "xrsb_irrad",
            peak: "time",
            end: "end_time",
            fluence: "integrated_irrad_end",
            longitude: "flare_loc_swpc_hgs_lon",
            is_rescaled: true,
        };
        archive.flare_lists.add(row, columns)
    },
};

/// sunpy's list of GOES events.
pub const OF_SUNPY: Layout<Archive> = Layout {
    required_columns: &["goes_class", "peak_time"],
    time_names: &["start_time"],
    add_row: |archive, row| {
        let columns = Columns {
            size: "goes_class",
            peak: "peak_time",
            end: "end_time",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};

/// The Heliophysics Event Knowledgebase's.
pub const OF_HEK: Layout<Archive> = Layout {
    required_columns: &["fl_goescls", "event_peaktime"],
    time_names: &["event_starttime"],
    add_row: |archive, row| {
        let columns = Columns {
            size: "fl_goescls",
            peak: "event_peaktime",
            end: "event_endtime",
            ..Columns::default()
        };
        archive.flare_lists.add(row, columns)
    },
};
