use proptest::prelude::*;

use crate::{
    domain::iso,
    seeded,
    sources::{
        feeds::parsed::Parsed,
        files::{Detector, Hints, samples},
        number::Mark,
    },
};

fn parse(text: &str) -> anyhow::Result<Parsed> {
    samples::parse(text, &Hints::default())
}

const CLEAN: &str = "time,p10,xl\n2030-01-13T00:00:00Z,0.25,1.5e-6\n2030-01-13T00:05:00Z,1234.5,\n";

fn summary(text: &str) -> Vec<String> {
    let samples = parse(text).unwrap().samples;
    samples
        .iter()
        .map(|sample| format!("{} {} {}", iso(sample.time), sample.channel, sample.value))
        .collect()
}

fn values(parsed: &Parsed) -> Vec<f64> {
    parsed.samples.iter().map(|sample| sample.value).collect()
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
fn a_bad_cell_is_reported_by_line_and_costs_its_row() {
    let parsed = parse(
        "title\ntime,p10,p100\n\n2030-01-01,2,oops\n\n\nTotal,3,2\n2030-01-02,5,\n2030-01-03,12",
    )
    .unwrap();
    let rejects: Vec<String> = parsed.rejects.iter().map(ToString::to_string).collect();
    assert_eq!(rejects[0], "line 4: p100: \"oops\" is not a number");
    assert!(rejects[1].starts_with("line 7: \"Total\" is not a time"), "{rejects:?}");
    assert_eq!(rejects[2], "line 9: 2 cells under a header of 3");
    assert_eq!(parsed.samples.iter().map(|sample| sample.value).collect::<Vec<_>>(), [5.0]);
}

#[test]
fn each_column_has_its_own_decimal_mark_and_a_stray_point_is_reported() {
    let text = "time;p10;xl\n2030-01-01;0,25;0.0001\n2030-01-02;2,194;\n2030-01-03;2.210;\n\
        2030-01-04;950,5;\n2030-01-05;1.032;\n";
    let parsed = parse(text).unwrap();
    assert_eq!(values(&parsed), [0.25, 0.0001, 2.194, 950.5, 1032.0]);
    assert!(
        parsed.rejects[0].to_string().starts_with("line 4: p10: \"2.210\" could have a decimal")
    );
    let hints = Hints { decimal_mark: Some(Mark::Comma), ..Hints::default() };
    assert_eq!(values(&samples::parse(text, &hints).unwrap())[3], 2210.0);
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

/// A line of `count` fields. Each is 1, unless `values` has another for its position.
fn omni_line(count: usize, values: &[(usize, &str)]) -> String {
    let mut fields = vec!["1"; count];
    for &(position, value) in values {
        fields[position - 1] = value;
    }
    fields.join("  ") + "\n"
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
    let sis = ":Data_list: made_up.txt\n# Source: ACE\n# YR MO DA HHMM Day Day S > 10 MeV S > 30 MeV\n\
        2030 01 01  0005  62502  300  0  2.5e+00  9  -1.00e+05\n2030 01 01  0010  62502  600  4  7.0e+00  0  1.5e+00\n";
    assert_eq!(
        summary(sis),
        ["2030-01-01T00:05:00Z ace_p10 2.5", "2030-01-01T00:10:00Z ace_p30 1.5"]
    );
    let goes = ":Data_list: made_up.txt\n# Source: GOES-13\n# YR MO DA HHMM Day Day Sat P > 1  P > 5  P >10  E>2.0\n\
        2012 01 01  0000  55927  0  13 9 8 7 6\n";
    assert_eq!(summary(goes)[2], "2012-01-01T00:00:00Z p10 7");
    assert_eq!(parse(goes).unwrap().samples[0].satellite, Some(13));
    assert_eq!(summary(&format!("{goes}{sis}")), [summary(goes), summary(sis)].concat());
    assert!(error(":Product: Something else\n").contains("not one of SWPC's lists"));
}

const ONE_ROW: &str = "2030-04-15T13:00:00Z p10 12";

#[test]
fn the_fields_own_tools_are_read() {
    let hapi = r#""parameters":[{"name":"t"},{"name":"xyz","size":[2]},{"name":"P10","fill":"77","units":"pfu"}]"#;
    let saved = [
        format!("#{{{hapi}}}\n2030-04-15T13Z,1,2,12\n2030-04-15T14Z,1,2,77\n"),
        format!("#{{{hapi}}}\n2030-04-15T13Z;1,5;2;12,0\n"),
        format!("#{{{hapi}}}\n2030-04-15T13Z\t1\t2\t12\n"),
        format!("#{{\"timeStampLocation\":\"end\",\"cadence\":\"PT5M\",\n#{hapi}}}\n2030-04-15T13:05Z,1,2,12\n"),
        format!(r#"{{{hapi},"data":[["2030-105T13:00Z",[1,2],12]]}}"#),
        "time_tag,satellite,flux,energy\n2030-04-15T13:00:00Z,18,12,>=10 MeV\n".into(),
        "dates,10.0--1,10.0-30.0\n2030-04-15 13:00:00,12,3\n".into(),
        "time,Proton flux >10 MeV (pfu),Fluence >10 MeV\n2030-04-15 13:00,12,5e6\n".into(),
        "time,\"GOES-18 protons (≥ 10 MeV)\"\n2030-04-15 13:00,12\n".into(),
        "Time series of p10\n# time p10 (pfu)\n2030-04-15 13:00:00   12\n".into(),
        "date time p10\n2030-04-15 13:00:00 12\n".into(),
        "year,month,day,hour,minute,p10\n2030,4,15,13,0,12\n".into(),
        "YYYY MM DD hh mm ss p10\n2030 04 15 13 00 00 12\n".into(),
        "Year,DOY,Hour,p10\n2030,105,13,12\n".into(),
        "date,hour,p10\n2030-04-15,13.0,12\n".into(),
        "date,hhmm,p10\n2030-04-15,1300,12\n".into(),
        "year,month,day,time,p10\n2030,Apr,15,1:00 PM,12\n".into(),
        "time_tag,>=10 MeV\n2030-04-15T13:00:00Z,12\n".into(),
        ",p10\n2030-04-15 13:00:00+00:00,12\n".into(),
        ",time,p10\n0,2030-04-15 13:00:00,12\n".into(),
        r#"{"p10":{"1902488400000":12}}"#.into(),
        r#"{"2030-04-15T13:00:00.000":{"p10":12}}"#.into(),
        r#"{"time":{"0":1902488400000},"p10":{"0":12}}"#.into(),
        r#"{"columns":["p10"],"index":[1902488400000],"data":[[12]]}"#.into(),
        r#"[{"time":"2030-04-15T13:00:00","p10":12}]"#.into(),
        "{\"time\":\"2030-04-15T13:00\",\"p10\":12}\n{\"time\":\"2030-04-15T14:00\",\"p10\":null}\n".into(),
    ];
    for text in saved {
        assert_eq!(summary(&text), [ONE_ROW], "{text}");
    }
    let cases = [
        (
            ",jd,sec,status_10,int_pflux_10MeV,status_30,int_pflux_30MeV\n2030-04-15 13:00:00,62606,46800,0,1.2,4,9\n",
            "ace_p10 1.2",
        ),
        ("time,ACE SIS >30 MeV\n2030-04-15 13:00,2\n", "ace_p30 2"),
        ("time,X-ray flux 1-8 A\n2030-04-15 13:00,1e-4\n", "xl 0.0001"),
        (
            "time,xrsa,xrsb,xrsa_quality,xrsb_quality\n2030-04-15 13:00:00,1e-3,0.0001,2,0\n",
            "xl 0.0001",
        ),
        (
            r#"[["time_tag","speed"],["2030-04-15 13:00:00.000","410.5"],["2030-04-15 13:01"#,
            "wind_speed 410.5",
        ),
        (
            "# OMNI\nEPOCH_TIME_yyyy-mm-ddThh:mm:ss.sssZ,BZ__GSM_nT\n2030-04-15T13:00:00.000Z,-4\n#\n",
            "omni_bz -4",
        ),
        (
            "time_tag,de1,dsflag_de1,p1,p5,dsflag_p5\n2030-04-15T13:00:00,8,4,900,40,0\n",
            "ion310 40",
        ),
    ];
    for (text, value) in cases {
        assert_eq!(summary(text), [format!("2030-04-15T13:00:00Z {value}")], "{text}");
    }
}

#[test]
fn what_a_header_states_is_obeyed() {
    let stated = [
        "time (seconds since 2030-04-15 12:00:00),p10\n3600,12\n",
        "time [days since 2030-01-01],p10\n104.5416666667,12\n",
        "time (UTC+9),p10\n2030-04-15 22:00,12\n",
        "# Time zone: UTC-04:00\ntime,p10\n2030-04-15 09:00,12\n",
        "time,p10,timezone\n2030-04-15 15:00,12,+02:00\n",
        "time,zone,p10\n2030-04-15 22:00,UTC+9,12\n",
        "time,utc_offset,p10\n2030-04-15 22:00,9,12\n",
        "Our desk, Europe/Berlin\ntime,p10\n2030-04-15 15:00,12\n",
        "GOES WEST LIST, saved at 09:15 EST\ntime,p10\n2030-04-15 13:00,12\n",
        "Our desk (JST)\ntime (UTC),p10\n2030-04-15 13:00,12\n",
        "time (JST),p10\n2030-04-15T22:00+09:00,12\n",
        "time,p10\nUTC+1,1/(m2 s sr)\n2030-04-15 14:00,120000\n",
        "# Units: W/m2; p/(m2 s sr)\ntime,p10\n2030-04-15 13:00,120000\n",
        "time,channel,value,unit\n2030-04-15 13:00,p10,120000,m-2 s-1 sr-1\n",
        "# Fill value: 555\ntime,p10\n2030-04-15 13:00,12\n2030-04-15 13:05,555\n",
        "time (end of interval),p10\n2030-04-15 13:05,12\n2030-04-15 13:10,\n",
        "time,p10\n2030-04-15 22:00,12\n# All times are UTC+9\n",
        "time,p10,p10_qual_flag\n2030-04-15 13:00,12,0\n2030-04-15 13:05,90,4\n",
        "time,channel,value,dqf\n2030-04-15 13:00,p10,12,good\n2030-04-15 13:05,p10,90,1\n",
        "time,spacecraft,J(>10 MeV)\n2030-04-15 13:00,G18,12\n2030-04-15 13:02,G19,90\n",
        "mjd,p10\n62606.5416666667,12\n",
        "time,p10\n2030105T130000,12\n",
        "time,p10\n203004151300,12\n",
    ];
    for text in stated {
        assert_eq!(summary(text), [ONE_ROW], "{text}");
    }
    assert_eq!(summary("time (mm/dd/yyyy),p10\n04/05/2030,1\n"), ["2030-04-05T00:00:00Z p10 1"]);
}

#[test]
fn what_cannot_be_obeyed_is_refused_with_its_cause() {
    let cases = [
        ("time (EST),p10\n2030-04-15 08:00,12\n", "the times are in \"EST\""),
        ("Protons, in local time\ntime,p10\n2030-04-15 08:00,12\n", "the times are in \"local\""),
        ("Our desk (JST)\ntime,p10\n2030-04-15 08:00,12\n", "--zone"),
        ("time,p10,tz\n2030-03-31 02:30,12,Europe/Berlin\n", "the clocks changed"),
        ("time (GPS seconds),p10\n1425945618,12\n", "\"GPS\" is no known epoch"),
        ("time (seconds since launch),p10\n1425945618,12\n", "--time-format"),
        ("time,GOES-16 >10 MeV,GOES-18 >10 MeV\n2030-04-15,1,2\n", "both hold p10"),
        ("time,Protons >2 MeV\n2030-04-15,1\n", "--column"),
        ("time,STEREO protons >10 MeV\n2030-04-15,1\n", "--column"),
        ("dates,10.0-30.0\n2030-04-15,1\n", "--column"),
        ("time,p10\n768618000,12\n", "no known epoch"),
        ("time,p10\n2030041513,12\n", "could be Unix seconds or year, month, day and hour"),
        (",p10\n45000,12\n", "no known epoch"),
        ("time,p10 (log10 pfu)\n2030-04-15,1\n", "scaled"),
        ("time,p10 [1/(cm2 s sr keV)]\n2030-04-15,1\n", "differential"),
        ("time,P1,P2A,P10\n2030-04-15,1,1,1\n", "differential"),
        ("time,channel,value\n2030-04-15,P8B,1\n2030-04-15,P10,1\n", "differential"),
        ("time_tag,flux,energy,channel\n2030-04-15,1,276-404 MeV,P10\n", "differential"),
        (
            "time,p10,p100\n2030-04-15,1,2\ntime,p100,p10\n2030-04-16,2,1\n",
            "line 3 is a header with other",
        ),
        ("2030-04-15T13:00:00Z,12\n", "include=header"),
    ];
    for (text, cause) in cases {
        assert!(error(text).contains(cause), "{text}: {}", error(text));
    }
}

#[test]
fn the_user_can_say_what_a_file_does_not() {
    let columns = |hints: &[&str]| Hints {
        columns: hints.iter().map(|hint| hint.parse().unwrap()).collect(),
        ..Hints::default()
    };
    let format = |text: &str| Hints { time_notation: text.parse().ok(), ..Hints::default() };
    let zone = |text: &str| Hints { zone: text.parse().ok(), ..Hints::default() };
    let header = Hints { header: vec!["time".into(), "p10".into()], ..Hints::default() };
    for (text, hints) in [
        ("Zeit;Fluss\n15.04.2030 13:00;12\n", columns(&["Zeit=time", "fluss=p10"])),
        ("time,p10 (counts)\n2030-04-15 13:00,120000\n", columns(&["p10=p10 (m-2 s-1 sr-1)"])),
        ("2030-04-15T13:00:00Z 12\n", header),
        ("time,p10\n15 04 30 13h,12\n", format("%d %m %y %Hh")),
        ("time,p10\n2030-04-15 13:00,12\n", format("%d/%m/%Y")),
        ("time (GPS seconds),p10\n1586523600,12\n", format("seconds since 1980-01-06")),
        ("time (JST),p10\n2030-04-15 22:00,12\n", zone("Asia/Tokyo")),
        ("time,p10\n2030-04-15 09:00,12\n", zone("-04:00")),
        ("time (UTC),p10\n2030-04-15 13:00,12\n", zone("+09:00")),
    ] {
        let [sample] = samples::parse(text, &hints).unwrap().samples[..] else { panic!("{text}") };
        assert_eq!(
            format!("{} {} {}", iso(sample.time), sample.channel, sample.value),
            ONE_ROW,
            "{text}"
        );
    }
}

#[test]
fn a_column_that_is_not_read_decides_nothing() {
    assert_eq!(
        summary("time,p10,sats\n2030-01-01,1.250,\"16,18\"\n"),
        ["2030-01-01T00:00:00Z p10 1.25"]
    );
}

#[test]
fn the_detector_that_looks_west_is_read_where_it_is_known() {
    let read = |satellite: u8, columns_and_rows: &str, asked| {
        let text = format!(
            ":satellite_id = \"GOES-{satellite}\"\ntime_tag,ZPGT10E,ZPGT10W{columns_and_rows}"
        );
        let parsed = samples::parse(&text, &Hints { detector: asked, ..Hints::default() })
            .map_err(|error| error.to_string())?;
        Ok::<_, String>(parsed.samples.iter().map(|sample| sample.value).collect::<Vec<_>>())
    };
    let (apart, alike) = ("\n2012-01-01,7,3\n", "\n2012-01-01,0.2,0.4\n2012-01-02,7.1,7\n");
    assert_eq!(read(13, apart, None), Ok(vec![7.0]));
    assert_eq!(read(15, apart, Some(Detector::E)), Ok(vec![7.0]));
    assert_eq!(read(15, alike, None), Ok(vec![0.4, 7.0]));
    assert!(read(15, apart, None).unwrap_err().contains("--detector"));
    let turning = ",ORIENTATION_FLAG\n2012-01-01,7,3,0\n2012-01-02,7,3,2\n2012-01-03,7,3,1\n";
    assert_eq!(read(15, turning, None), Ok(vec![7.0, 3.0]));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_cut_file_never_yields_part_of_a_value(length in 0usize..120) {
        let csv = "time,p10,satellite\n2030-01-01T00:00:00Z,1250,18\n2030-01-01T00:05:00Z,1250,18\n";
        let json = r#"[["time_tag","p10"],["2030-01-01T00:00:00Z",1250],["2030-01-01T00:05:00Z",1250]]"#;
        for whole in [csv, json] {
            let samples = parse(&whole[..length.min(whole.len())]).map_or(Vec::new(), |parsed| parsed.samples);
            prop_assert!(samples.iter().all(|sample| sample.value == 1250.0));
        }
    }
}
