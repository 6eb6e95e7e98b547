use super::{
    archive::{add_file, into_history},
    event_tables::Archive,
};
use crate::{
    domain::{Time, days, flare_class, iso, minutes},
    history::{History, KEYWORDS, Source},
    sources::files::Hints,
};

const LATER: Time = Time::from_timestamp(2_000_000_000, 0).unwrap();
const HEADER: &str = "time,max_time,end_time,xray_peak\n";

/// The history of `files`, and all that was said of them.
fn read(source: Source, files: &[&str]) -> (History, String) {
    let mut archive = Archive::default();
    let mut said = Vec::new();
    for text in files {
        let faults = add_file(&mut archive, source, text, &Hints::default()).unwrap();
        said.extend(faults.rejects.iter().map(ToString::to_string).chain(faults.notes));
    }
    (into_history(archive, source), said.join("; "))
}

fn flares(history: &History) -> Vec<String> {
    let flares = history.as_of(LATER).activity().flares(days(3_000));
    flares
        .iter()
        .map(|flare| format!("{} {}", flare_class(flare.peak_w_m2), iso(flare.peak)))
        .collect()
}

#[test]
fn each_publishers_list_gives_the_same_flare() {
    let [start, peak, end] = ["2030-05-06T07:10Z", "2030-05-06T07:20Z", "2030-05-06T07:40Z"];
    let lists = [
        format!("{HEADER}{start},{peak},{end},3e-4\n"),
        format!(
            r#"[{{"begin_time":"{start}","max_time":"{peak}","max_class":"X3.0","max_xrlong":null,"end_time":"Unk"}}]"#
        ),
        format!(
            r#"[{{"beginTime":"{start}","peakTime":"{peak}","endTime":null,"classType":"X3.0","sourceLocation":"S09E31"}}]"#
        ),
        format!(
            r#"[{{"begin_datetime":"{start}","max_datetime":"{peak}","type":"XRA","particulars1":"X3.0"}}]"#
        ),
        format!("Flare Class,Flare time stamp,Peak Time,End Time\nX3.0,{start},{peak},{end}\n"),
        format!(
            "time,start_time,end_time,xrsb_irrad,flare_class\n{peak},{start},{end},3e-4,X3.0\n"
        ),
        format!("event_date,start_time,peak_time,goes_class\n2030-05-06,{start},{peak},X3.0\n"),
        format!("event_starttime,event_peaktime,fl_goescls\n{start},{peak},X3\n"),
    ];
    for list in lists {
        let (history, said) = read(Source::Activity, &[&list]);
        assert_eq!(
            (flares(&history), said),
            (vec!["X3.0 2030-05-06T07:20:00Z".into()], "".into()),
            "{list}"
        );
    }
}

#[test]
fn an_old_flare_is_put_on_todays_scale_once() {
    let [start, peak] = ["2015-05-06T07:10Z", "2015-05-06T07:20Z"];
    for list in [
        format!("{HEADER}{start},{peak},,2.1e-4\n"),
        format!("time,start_time,xrsb_irrad\n{peak},{start},3e-4\n"),
    ] {
        let (history, _) = read(Source::Activity, &[&list]);
        let next_day = history.as_of("2015-05-07T00:00:00Z".parse().unwrap());
        assert_eq!(flare_class(next_day.activity().flares(days(1))[0].peak_w_m2), "X3.0", "{list}");
    }
}

#[test]
fn a_days_event_reports_give_the_flare_its_position_and_its_burst() {
    let text = ":Product: made up\n:Date: 2030 05 06\n\
        #Event    Begin    Max       End  Obs  Q  Type  Loc/Frq   Particulars       Reg#\n\
        10 +  0710   0720  0740  G18  5  XRA  1-8A     X3.0  2.0E-01  4001\n\
        10   B0711  U0721  0750  LEA  3  FLA  S09W31   2B    ERU      4001\n\
        10    0715   ////  0730  LEA  C  RSP  025-180  II/2  1450     4001\n\
        broken 7\n";
    let (history, said) = read(Source::Activity, &[text]);
    assert_eq!(flares(&history), ["X3.0 2030-05-06T07:20:00Z"]);
    let reports = format!("{:?}", history.activity.reports);
    assert!(
        reports.contains("longitude_deg: 31.0") && reports.contains("Some(1450.0)"),
        "{reports}"
    );
    assert!(said.starts_with("line 7:"), "{said}");
}

#[test]
fn a_peak_that_is_misdated_or_absent_is_mended_or_reported() {
    let rows = "2030-05-06 23:50,2030-05-06 00:10,2030-05-07 00:30,3e-4\n\
        2030-05-08 10:00,,2030-05-08 10:30,2e-4\n2030-05-09 10:00,,,1e-4\n";
    let (history, said) = read(Source::Activity, &[&format!("{HEADER}{rows}")]);
    assert_eq!(flares(&history), ["X2.0 2030-05-08T10:30:00Z", "X3.0 2030-05-07T00:10:00Z"]);
    for words in ["after midnight", "its end stands for that", "line 4: the X1.0"] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn of_two_entries_of_one_flare_the_larger_counts() {
    let small = "2030-05-06 07:10,2030-05-06 07:18,,1.3e-5\n";
    let large = "2030-05-06 07:10,2030-05-06 07:21,,5e-4\n";
    for rows in [[small, large], [large, small]] {
        let (history, _) = read(Source::Activity, &[&format!("{HEADER}{}", rows.concat())]);
        assert_eq!(flares(&history), ["X5.0 2030-05-06T07:21:00Z"]);
    }
}

#[test]
fn a_list_stands_in_for_the_xrays_only_on_its_own_days() {
    let start: Time = "2030-05-06T07:00:00Z".parse().unwrap();
    let mut xrays = String::from("time,xl\n");
    for minute in 0..45 {
        let flux = 1e-6 + 2e-4 * (-((minute - 20) as f64 / 5.0).powi(2)).exp();
        xrays += &format!("{},{flux}\n", iso(start + minutes(minute)));
    }
    let list = |day: &str| format!("{HEADER}{day} 01:00,{day} 01:10,,3e-6\n");
    let (history, _) = read(Source::Activity, &[&list("2029-01-01"), &list("2031-01-01"), &xrays]);
    assert_eq!(flares(&history), ["X2.0 2030-05-06T07:20:00Z"]);
    assert!(flares(&read(Source::Activity, &[&list("2030-05-06"), &xrays]).0).is_empty());
}

#[test]
fn a_speed_with_a_thousands_mark_has_one_possible_reading() {
    for table in [
        "time,speed_km_s,half_width_deg\n2030-01-01,\"1,114\",45\n",
        "time;speed_km_s;half_width_deg\n2030-01-01;1.114;45\n",
    ] {
        let mut archive = Archive::default();
        add_file(&mut archive, Source::Cmes, table, &Hints::default()).unwrap();
        assert_eq!(archive.cmes["cme-1"].analyses[0].cone.speed_km_s, 1114.0);
    }
}

#[test]
fn a_zeroed_frame_is_missing() {
    let row = |value: &str| format!("2030-01-01,7,{}\n", [value; KEYWORDS.len()].join(","));
    let table =
        format!("time,harp,{}\n{}{}{}", KEYWORDS.join(","), row("2"), row("0"), row("-9999"));
    let mut archive = Archive::default();
    let faults = add_file(&mut archive, Source::Frames, &table, &Hints::default()).unwrap();
    let is_usable: Vec<bool> = archive.frames.iter().map(|frame| frame.is_usable()).collect();
    assert_eq!((is_usable, faults.notes.len()), (vec![true, false, false], 1));
}
