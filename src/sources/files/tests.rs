use proptest::prelude::*;

use super::samples::parse;
use crate::{domain::iso, seeded};

const CLEAN: &str = "time,p10,xl\n2030-01-13T00:00:00Z,0.25,1.5e-6\n2030-01-13T00:05:00Z,1234.5,\n";

fn summary(text: &str) -> Vec<String> {
    let samples = parse(text).unwrap().samples;
    samples.iter().map(|s| format!("{} {} {}", iso(s.time), s.channel, s.value)).collect()
}

fn error(text: &str) -> String {
    format!("{:#}", parse(text).unwrap_err())
}

#[test]
fn a_file_as_people_save_it_gives_the_clean_result() {
    let saved = [
        "Proton flux, January\n\nTIME ; P10 (pfu) ; XL\n13.01.2030 00:00;0,25;1,5E-06\n;;\n13.01.2030 00:05;1.234,5;\n",
        "sep=\t\nxl\tp10\tTime Tag\tnote\n1.5e-6\t.25\t1/13/2030 12:00 AM\tok\nn/a\t1,234.5\t1/13/2030 12:05 AM\t\n",
        "Date,Time,p10,xl,\n2030-01-13,00:00,\"0.25\", \"1.5e-6\",\n2030-01-13,00:05,1234.5\n",
        "time,channel,value\n2030-01-13,p10,0.25\n2030-01-13,xl,1.5e-6\ntime,channel,value\n2030-01-13 09:05+09:00,p10,1234.5",
    ];
    for text in saved {
        assert_eq!(summary(text), summary(CLEAN), "{text}");
        assert_eq!(parse(text).unwrap().reject_count, 0, "{text}");
    }
    assert_eq!(summary(CLEAN)[2], "2030-01-13T00:05:00Z p10 1234.5");
}

#[test]
fn a_bad_cell_is_reported_by_line_and_costs_only_itself() {
    let parsed = parse("title\ntime,p10,p100\n\n2030-01-01,oops,2\n\n\nTotal,3,2").unwrap();
    let rejects: Vec<String> = parsed.rejects.iter().map(ToString::to_string).collect();
    assert_eq!(rejects[0], "line 4: p10: \"oops\" is not a number");
    assert!(rejects[1].starts_with("line 7: \"Total\" is not a time"), "{rejects:?}");
    assert_eq!(parsed.samples.len(), 1);
}

#[test]
fn each_column_has_its_own_decimal_mark() {
    let read =
        summary("time;p10;xl\n2030-01-01;0,25;0.0001\n2030-01-02;2,194;\n2030-01-03;1.032;\n");
    assert_eq!(read[2..], ["2030-01-02T00:00:00Z p10 2.194", "2030-01-03T00:00:00Z p10 1032"]);
}

#[test]
fn a_later_row_settles_the_date_order() {
    let text = "time,p10\n12/01/2030 23:55,1\n13/01/2030 00:00,2\n";
    assert_eq!(summary(text)[0], "2030-01-12T23:55:00Z p10 1");
}

#[test]
fn what_is_ambiguous_or_absent_is_named() {
    assert!(error("time,p10\n01/02/2030 00:00,1\n").contains("line 2: \"01/02/2030 00:00\" could"));
    assert!(error("time,p10,P10\n2030-01-01,1,2\n").contains("two columns are named p10"));
    assert!(error("time,p10\n2030-01-01,1,5\n").contains("3 cells under a header of 2"));
    assert!(error(&format!("time,p10\n{}", ",".repeat(20_000))).contains("line 2 is over 16 KiB"));
    assert!(error("when,flux\n").contains("found no header"));
    assert!(error("\n").contains("empty"));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_line_of_noise_costs_no_other_row(noise in "[^\"\r\n]{0,30}") {
        let text = CLEAN.replace("e-6\n", &format!("e-6\n{noise}\n"));
        let read = summary(&text);
        prop_assert!(summary(CLEAN).iter().all(|row| read.contains(row)));
    }
}

#[test]
fn ncei_xrays_become_minute_means_on_todays_scale() {
    let text = ":satellite_id = \"GOES-15\"\ndata:\ntime_tag,A_QUAL_FLAG,A_FLUX,B_QUAL_FLAG,B_FLUX\n\
        2012-01-01 00:00:00.5,0,-99999,0,6.0E-06\n2012-01-01 00:00:02.5,1,1.0E-03,0,8.0E-06\n";
    let [sample] = parse(text).unwrap().samples[..] else { panic!() };
    assert_eq!((iso(sample.time).as_str(), sample.satellite), ("2012-01-01T00:00:00Z", Some(15)));
    assert!((sample.value - 1e-5).abs() < 1e-15);

    let oldest = ":satellite_id = \"GOES-8\"\ndata:\ntime_tag,xs,xl\n1999-01-01 00:00:00.000,8.5e-07,-99999\n";
    assert!((parse(oldest).unwrap().samples[0].value - 1e-6).abs() < 1e-15);
}

/// A line of `count` fields: 1s, but for the given places.
fn omni_line(count: usize, values: &[(usize, &str)]) -> String {
    let field = |place| values.iter().find(|(at, _)| *at == place).map_or("1", |(_, value)| value);
    (1..=count).map(field).collect::<Vec<_>>().join("  ") + "\n"
}

#[test]
fn omni_fills_are_each_columns_own() {
    let hourly = omni_line(
        55,
        &[(1, "2030"), (2, "32"), (3, "5"), (24, "999.9"), (25, "999."), (46, "99999.99")],
    );
    let read = summary(&hourly);
    assert!(read.contains(&"2030-02-01T05:00:00Z omni_speed 999".into()), "{read:?}");
    assert!(!read.iter().any(|row| row.contains("density") || row.contains("omni_p10")));

    let five_minute =
        omni_line(49, &[(1, "2030"), (4, "35"), (19, "-7.25"), (22, "99999.9"), (47, "12.5")]);
    let read = summary(&five_minute);
    assert!(
        read.contains(&"2030-01-01T01:35:00Z omni_bz -7.25".into()) && read.len() == 9,
        "{read:?}"
    );
    let cut = parse(&(hourly + &omni_line(49, &[(1, "2030")]))).unwrap();
    assert_eq!(cut.rejects[0].to_string(), "line 2: it has 49 fields, not 55");
}

#[test]
fn swpc_lists_keep_only_values_with_a_good_status() {
    let sis = ":Data_list: made_up.txt\n# Source: ACE\n# S > 10 MeV S > 30 MeV\n\
        2030 01 01  0005  62502  300  0  2.5e+00  9  -1.00e+05\n2030 01 01  0010  62502  600  4  7.0e+00  0  1.5e+00\n";
    assert_eq!(
        summary(sis),
        ["2030-01-01T00:05:00Z ace_p10 2.5", "2030-01-01T00:10:00Z ace_p30 1.5"]
    );
    let goes = ":Data_list: made_up.txt\n# Source: GOES-13\n# P > 1  P > 5  P >10  P >30  P >50  P>100\n\
        2012 01 01  0000  55927  0  9 8 7 6 5 4 3 2 1\n";
    assert_eq!(summary(goes)[2], "2012-01-01T00:00:00Z p10 7");
    assert_eq!(parse(goes).unwrap().samples[0].satellite, Some(13));
    assert!(error(":Product: Something else\n").contains("not one of SWPC's lists"));
}
