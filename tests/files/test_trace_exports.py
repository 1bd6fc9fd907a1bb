"""The exports of vendors, dashboards and testbeds, whose plain reading would be wrong."""

import json
import re

import pytest

from switchenv.errors import InputError


def export(header, *rows):
    """Return a table with a row of these cells for each quarter of an hour."""
    return f"Time,{header}\n" + "".join(f"2025-03-12 00:{15 * i:02},{row}\n" for i, row in enumerate(rows))


@pytest.mark.parametrize(
    "name",
    [
        "Cell Downlink Average Throughput(Mbps)",
        "DL_Cell_Throughput_kbps",
        "Avg PDCP cell thp DL (kbit/s)",
        "PDCP layer active throughput DL (Mbps)",
        "DRB.IPThpDl (kbps)",
        "DRB.UEThpDl",
    ],
)
def test_a_throughput_over_active_time_is_never_taken_or_offered_without_a_word(read, name):
    beside_load = read(export(f"{name},DL PRB Utilization (%)", "60,10", "60,10"), capacity_mbps=100)
    assert beside_load.rates_bps().tolist() == [10e6, 10e6]
    alone = export(f"Cell,{name}", "A,60", "A,60")
    with pytest.raises(InputError, match=r"trace\.traffic_column.*active time"):
        read(alone)
    assert "active time" in " ".join(read(alone, traffic_column=name, traffic_unit="Mbit/s").notes)


def test_only_the_plain_throughput_of_a_cell_gets_a_caution(read):
    assert "active time" in read(export("Cell,DL throughput (Mbit/s)", "A,6", "A,6")).notes[0]
    assert read(export("Mean cellular throughput (Mbit/s)", 6, 6)).rates_bps().tolist() == [6e6, 6e6]
    assert read(export("DL throughput (Mbit/s)", 6, 6)).notes == ()


@pytest.mark.parametrize(
    "header",
    [
        "L.ChMeas.PRB.DL.Used.Avg,L.ChMeas.PRB.DL.Avail,L.ChMeas.PRB.UL.Used.Avg,L.ChMeas.PRB.UL.Avail",
        "N.PRB.DL.Used.Avg,N.PRB.DL.Avail.Avg,N.PRB.UL.Used.Avg,N.PRB.UL.Avail.Avg",
        "RRU.PrbUsedDl,RRU.PrbAvailDl,RRU.PrbUsedUl,RRU.PrbAvailUl",
        "pmprbuseddldtch,pmprbavaildl,pmprbuseduldtch,pmprbavailul",
        "DL RBs used,Total DL RBs,Max DL RBs used,Users",
    ],
)
@pytest.mark.parametrize("unit", [None, "%"])
def test_used_blocks_are_divided_by_the_available_ones(read, header, unit):
    content = export(header, "10,50,1,25", "0,0,0,0", "40,100,1,25")
    trace = read(content, capacity_mbps=100, traffic_unit=unit)
    assert trace.rates_bps() == pytest.approx([20e6, 20e6, 40e6])


def test_available_blocks_may_be_those_left_free(read):
    trace = read(export("RRU.PrbUsedDl,RRU.PrbAvailDl", "10,40", "45,5"), capacity_mbps=100)
    assert trace.rates_bps() == pytest.approx([20e6, 90e6])


def test_used_blocks_alone_are_no_load(read):
    with pytest.raises(InputError, match="column of the available ones"):
        read(export("RRU.PrbUsedDl", 10, 20))


@pytest.mark.parametrize("header", ["DRB.UEThpUl,TB.TotNbrUl", "RRU.PrbTotUl,TB.TotNbrUl"])
def test_a_log_of_the_uplink_says_so_and_offers_no_count_of_blocks(read, header):
    with pytest.raises(InputError, match="has no downlink traffic") as question:
        read(export(header, "9,1", "9,1"))
    assert "TB.Tot" not in str(question.value)


def test_a_cqi_by_rank_is_offered(read):
    content = export("DL volume (MB),5G CQI rank 1,5G CQI rank 2", "1,15,9", "1,15,9")
    assert "'5G CQI rank 1', '5G CQI rank 2'" in read(content).notes[0]
    assert read(content, snr_column="5G CQI rank 1").snr_db == pytest.approx(18.6, abs=0.05)


@pytest.mark.parametrize(
    ("cells", "bits"),
    [
        (("10 Mb/s", "500 kb/s", "1.5 Gb/s"), [9e9, 450e6, 1350e9]),
        (("0 b/s", "2 Mbps", '"1,5 kB/s"'), [0, 1800e6, 10.8e6]),
        (("512 B", "0", "2 MiB"), [4096, 0, 2**24]),
    ],
)
def test_each_cell_may_have_a_unit_of_its_own(read, cells, bits):
    total_bits = read(export("DL traffic", *cells)).total_bits
    assert total_bits[1:] - total_bits[:-1] == pytest.approx(bits)


@pytest.mark.parametrize("start", [0.99995, 2.0])
def test_iperf3_resets_its_clock_after_the_omitted_time(read, start):
    ends = [(0, 1, 1, True), (start, 1, 2, False), (1, 2, 1, False)]
    keys = ("start", "end", "seconds", "omitted")
    intervals = [{"sum": dict(zip(keys, values, strict=True), bytes=100)} for values in ends]
    assert read(json.dumps({"intervals": intervals})).rates_bps().tolist() == [800, 800]


def test_a_packet_that_is_logged_at_both_ends_counts_once(read):
    rows = "".join(f"Tx {t} 2 1 1 3 1000 0\nRx {t}.003 2 1 1 3 1000 3\n" for t in range(3))
    assert read("TYPE TIME CellId IMSI RNTI LCID SIZE DELAY\n" + rows).total_bits[-1] == 24_000
    with pytest.raises(InputError, match="event=Tx"):
        read("event time_s a b c d length e\n" + rows)


@pytest.mark.parametrize("column", ["ip.dst", "ipv6.dst", "_ws.col.def_dst", "_ws.col.Destination"])
def test_a_packet_list_of_both_directions_says_so(read, column):
    trace = read(f"frame.time_relative,{column},frame.len\n0,a,60\n1,b,60\n")
    assert f"'{column}=ADDRESS'" in trace.notes[0]


def hourly(hours, owner="A"):
    """Return rows with a time of day and no date, whose rate is the hour."""
    return "".join(f"{hour}:00:00,{owner},{hour}\n" for hour in hours)


@pytest.mark.parametrize(
    ("hours", "rates"),
    [
        ([20, 4, 16, 0, 12, 8], [0, 4, 8, 12, 16, 20]),
        (sorted(range(24), key=str), list(range(24))),
        ([22, 23, 0, 1], [22, 23, 0, 1]),
        ([1, 0, 23, 22], [22, 23, 0, 1]),
        ([*range(24), *range(24)], [*range(24), *range(24)]),
    ],
)
def test_only_times_of_day_that_are_in_order_pass_midnight(read, hours, rates):
    assert (read("Time,Cell,rate_mbps\n" + hourly(hours)).rates_bps() / 1e6).tolist() == rates


def test_the_days_of_two_owners_are_not_laid_end_to_end(read):
    day = hourly(range(24), "A") + hourly(range(24), "B")
    assert read("Time,UE,rate_mbps\n" + day).duration_s == 86_400
    with pytest.raises(InputError, match="2 cells"):
        read("Time,Cell,rate_mbps\n" + day)
    night = hourly([22, 23, 0, 1], "A") + hourly([22, 23, 0, 1], "B")
    assert read("Time,UE,rate_mbps\n" + night).duration_s == 4 * 3600


def test_srsran_needs_no_unit_of_time_and_a_detached_phone_has_no_snr(read):
    rows = "0;0;0;0;0\n250;0;0;0;0\n500;0;0;0;0\n750;0;20;8;1\n#eof\n"
    phone = read("time;cc;dl_snr;dl_brate;is_attached\n" + rows)
    assert (phone.duration_s, set(phone.snr_db), phone.total_bits[-1]) == (1, {20}, 2)
    assert read("time;nof_ue;dl_brate;ul_brate\n0;1;8;0\n1;1;8;0\n").duration_s == 2
    assert set(read("time_s,snr_db,connected\n0,0,False\n1,9,True\n").snr_db) == {9}


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("run.txt", "Using trace: a.csv for 1\nUsing trace: b.csv for 2\n"),
        ("a.log", "2025-03-12 10:00:01 started the base station\n2025-03-12 10:00:09 stopped it after 8 s\n"),
        ("settings.csv", "key,value\nusers,2\nseed,7\n"),
        ("settings.json", '{"users": 2}'),
        ("notes.txt", "Two users"),
    ],
)
def test_a_note_in_a_folder_is_skipped_and_named(read, name, note):
    log = "time_s,rate_mbps\n0,5\n1,5\n"
    trace = read({"a.csv": log, "b.csv": log, name: note})
    assert (len(trace.users), trace.total_bits[-1]) == (2, 20e6)
    assert name in " ".join(trace.notes)


def influx_series(field, value, rnti, measurement="ue"):
    """Return one series of InfluxDB's annotated CSV, with its own annotations and header."""
    return (
        "#group,false,false,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        "#default,_result,,,,,,,\n"
        ",result,table,_start,_time,_value,_field,_measurement,rnti\n"
    ) + "".join(
        f",,0,2025-03-12T09:00:00Z,2025-03-12T10:00:0{t}Z,{value},{field},{measurement},{rnti}\n"
        for t in range(4)
    )


def test_each_field_of_influxdb_is_a_column(read):
    series = [("dl_brate", 10, 1), ("dl_brate", 30, 2), ("snr_db", 7, 1), ("snr_db", 9, 2)]
    content = "\n".join(influx_series(*one) for one in series)
    trace = read(content)
    assert [(user.total_bits[-1], *set(user.snr_db)) for user in trace.users] == [(40, 7), (120, 9)]
    assert read(influx_series("value", 5, 1, "rate_bps")).total_bits[-1] == 20
    by_hand = {"traffic_column": "_value", "traffic_unit": "bit/s", "where": "_field=dl_brate, rnti=2"}
    assert read(content, **by_hand).total_bits[-1] == 120


XML = '<?xml version="1.0"?>\n<measCollecFile><measData>\n<r p="1">9</r>\n'


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (XML, "TS 32.435"),
        ({"A20250312.xml": XML}, "TS 32.435"),
        ('<?xml version="1.0"?>\n<Workbook>\n', "XML"),
        ("[NR_MAC] Frame.Slot 128.0\nUE 1a2b: MAC:    TX   16 RX   10 bytes\n", "OpenAirInterface"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, content, name):
    with pytest.raises(InputError, match=f"{name}.*not read; export"):
        read(content)


def test_one_error_asks_all_questions(read):
    rows = [f"0{day}/02/2025 00:00;{cell};1,234;7\n" for cell in "AB" for day in (1, 2, 3)]
    content = "PERIOD_START_TIME;LNCEL name;PDCP volume DL;RLC volume DL\n" + "".join(rows)
    with pytest.raises(InputError) as question:
        read(content)
    keys = re.findall(r"trace\.(\w+)", str(question.value))
    assert keys == ["traffic_column", "traffic_unit", "decimal", "time_format", "where"]
    answers = ["PDCP volume DL", "bit", ".", "%d/%m/%Y %H:%M", "LNCEL name=A"]
    assert read(content, **dict(zip(keys, answers, strict=True))).total_bits[-1] == 3 * 1234


def test_a_date_with_points_has_its_month_first_if_it_must(read):
    trace = read("Time,rate_mbps\n03.12.2025 23:00,1\n03.13.2025 00:00,1\n")
    assert (trace.clock.start.isoformat(), trace.duration_s) == ("2025-03-12T23:00:00", 7200)


def test_dates_with_points_that_are_closer_with_the_month_first_are_asked_about(read):
    assert read("Time,rate_mbps\n11.03.2025 23:00,1\n12.03.2025 00:00,1\n").duration_s == 7200
    with pytest.raises(InputError, match="which is the day"):
        read("Time,rate_mbps\n03.11.2025 23:00,1\n03.12.2025 00:00,1\n")
