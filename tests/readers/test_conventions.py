"""What files of arrays say of their values and times is applied, or named."""

import io
import struct
import zipfile
from pathlib import Path

import edfio
import h5py
import nptdms
import numpy as np
import pytest
import scipy.io

from helpers import noise
from realdft_cli import RealdftError, RealdftWarning, read

X = noise(48).round(4)
COUNTS = np.round(1000 * X).astype(np.int16)
MONTH = 365.25 * 86400 / 12
pytestmark = pytest.mark.filterwarnings("error::realdft_cli.RealdftWarning")


def netcdf_3(variables):
    """`variables` gives each name its dimensions, values and attributes."""
    with scipy.io.netcdf_file("a.nc", "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, side in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, side)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return "a.nc"


def netcdf_4(variables):
    with h5py.File("a.nc", "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            fill = -32767 if values.dtype == np.int16 else None
            file.create_dataset(name, data=values, fillvalue=fill, maxshape=[None] * values.ndim).attrs.update(
                attributes
            )
            if dimensions == (name,):
                file[name].make_scale(name)
        for name, (dimensions, _, _) in variables.items():
            for axis, dimension in enumerate(dimensions if dimensions != (name,) else ()):
                if dimension not in file:
                    only_a_dimension = file.create_dataset(dimension, (file[name].shape[axis],), "f4")
                    only_a_dimension.make_scale("This is a netCDF dimension but not a netCDF variable.")
                file[name].dims[axis].attach_scale(file[dimension])
    return "a.nc"


HOURS = {"step": (("step",), np.arange(48.0), {"units": "hours since 2020-01-01"})}
either_netcdf = pytest.mark.parametrize("netcdf", [netcdf_3, netcdf_4])


def flagged(values, flag):
    return np.where(np.arange(len(values)) == 5, np.asarray(flag, values.dtype), values)


@either_netcdf
@pytest.mark.parametrize(
    ("stored", "attributes", "values"),
    [
        (COUNTS, {"scale_factor": 0.5, "add_offset": 2.0}, COUNTS / 2 + 2),
        (COUNTS, {"_Unsigned": "true"}, COUNTS.astype(int) % 65536),
        (
            flagged(COUNTS, -1),
            {"_Unsigned": "true", "_FillValue": np.int16(-1)},
            flagged(COUNTS.astype(int) % 65536, 0),
        ),
        (flagged(COUNTS, -32767), {}, flagged(COUNTS, 0)),
        (flagged(30 * COUNTS, -32767), {"_FillValue": np.int16(1)}, flagged(30 * COUNTS, -32767)),
        (flagged(COUNTS, 2000), {"scale_factor": 2.0, "valid_range": np.int16([-1000, 1000])}, flagged(2 * COUNTS, 0)),
        (flagged(COUNTS, 2000), {"scale_factor": 0.5, "valid_range": np.array([-500.0, 500])}, flagged(COUNTS / 2, 0)),
        (flagged(X, -7), {"valid_min": -1.0}, flagged(X, 0)),
        (flagged(np.float32(X), 1e20), {"missing_value": np.float64(1e20)}, flagged(np.float32(X), 0)),
        (flagged(X, -99), {"missing_value": "-99"}, flagged(X, 0)),
    ],
)
def test_packed_and_missing_values(netcdf, stored, attributes, values):
    recording = read(netcdf(HOURS | {"level": (("step",), stored, attributes)}), missing="zero")
    np.testing.assert_array_equal(recording.samples[:, 0], values)
    assert recording.rate == pytest.approx(1 / 3600)


@either_netcdf
@pytest.mark.parametrize("order", [1, -1])
def test_time_is_the_axis_of_its_coordinate_and_coordinates_are_no_signals(netcdf, order):
    levels = noise(48, 60)
    variables = {
        "step": (("step",), np.arange(48.0), {"units": "hours since 2020-01-01", "bounds": "edges"}),
        "edges": (("step", "side"), np.arange(48.0)[:, None] + [0, 1], {}),
        "depth": (("station",), noise(60), {}),
        "drift": (("step",), X, {}),
        "level": (("step", "station")[::order], levels if order == 1 else levels.T, {"coordinates": "drift"}),
    }
    np.testing.assert_array_equal(read(netcdf(variables)).samples, levels)
    np.testing.assert_array_equal(read("a.nc", channel="drift").samples[:, 0], X)


def test_what_was_never_written_along_an_unlimited_dimension_is_missing():
    netcdf_4(HOURS | {"level": (("step",), X[:45], {})})
    with pytest.raises(RealdftError, match="sample 45"):
        read("a.nc")
    np.testing.assert_array_equal(read("a.nc", missing="zero").samples[:, 0], [*X[:45], 0, 0, 0])


def test_nwb_is_converted_to_its_unit():
    counts = np.round(1000 * noise(20, 32)).astype(np.int16)
    with h5py.File("a.nwb", "w") as file:
        series = file.create_group("acquisition/probe")
        series.attrs["neurodata_type"] = "ElectricalSeries"
        series["data"], series["starting_time"], series["channel_conversion"] = counts, 0.0, np.arange(1.0, 33)
        series["data"].attrs.update(conversion=0.25, offset=3.0, unit="volts")
        series["starting_time"].attrs["rate"] = 500.0
    recording = read("a.nwb")
    np.testing.assert_array_equal(recording.samples, counts * 0.25 * np.arange(1, 33) + 3)
    assert (recording.rate, recording.units[0]) == (500, "V")


@pytest.mark.parametrize(("name", "unit", "rate"), [("fs", "mHz", 0.05), ("fs", "MHz", 5e7), ("fs_mHz", "", 0.05)])
def test_a_units_case_counts(name, unit, rate):
    with h5py.File("a.h5", "w") as file:
        file["x"], file[name] = X, 50
        file[name].attrs["units"] = unit
    assert read("a.h5").rate == rate


def test_a_filter_that_is_not_installed_is_named(realdft):
    with h5py.File("a.h5", "w") as file:
        packed = file.create_dataset("x", (48,), "f8", chunks=(48,), compression=32001, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), bytes(64))
    realdft("analyze a.h5").refused("32001", "Blosc")


@pytest.mark.parametrize(
    ("kind", "rate"), [("datetime64", 1e5), ("datetime64[us, UTC]", 100), ("timedelta64[ms]", 0.1)]
)
def test_a_table_of_pandas(kind, rate):
    with h5py.File("a.h5", "w") as file:
        file["df/table"] = np.rec.fromarrays([10**4 * np.arange(48), X], names="index,x")
        file["df/table"].attrs["index_kind"] = np.bytes_(kind)
        file["df/_i_table/index/sorted"] = np.zeros(1000)
        file["df/_i_table"].attrs["CLASS"] = np.bytes_("TINDEX")
    assert (read("a.h5").names, read("a.h5").rate) == (("x",), pytest.approx(rate))


def edf_with(old, new):
    signal = edfio.EdfSignal(X, 16, label="Cz", physical_dimension="uV", physical_range=(-7, 7))
    data = edfio.Edf([signal], annotations=[]).to_bytes()
    for before, after in zip(old, new, strict=True):
        assert before in data
        data = data.replace(before, after, 1)
    Path("a.edf").write_bytes(data)
    return "a.edf"


@pytest.mark.parametrize("minimum", [b"7       ", b"        "])
def test_edf_that_cannot_be_calibrated(minimum):
    with pytest.warns(RealdftWarning, match="calibrate"):
        recording = read(edf_with([b"-7      "], [minimum]))
    np.testing.assert_allclose(recording.samples[:, 0], X * 32767.5 / 7, atol=1.01)
    assert "uV" not in recording.units


def test_edf_with_a_gap(realdft):
    realdft(f"""analyze {edf_with([b"EDF+C   ", b"+2" + bytes([20])], [b"EDF+D v2", b"+9" + bytes([20])])}""").refused(
        "gaps"
    )


def tdms(*segments):
    with nptdms.TdmsWriter("a.tdms") as writer:
        for segment in segments:
            writer.write_segment([nptdms.ChannelObject(" run ", name, X, each) for name, each in segment.items()])
    return "a.tdms"


def test_tdms_scales():
    linear = {
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 2.0,
        "NI_Scale[0]_Linear_Y_Intercept": 1.0,
    }
    tdms({"a": linear, "b": {"NI_Scale[0]_Scale_Type": "Reciprocal"}})
    np.testing.assert_array_equal(read("a.tdms", channel="run/a").samples[:, 0], 2 * X + 1)
    with pytest.warns(RealdftWarning, match="'Reciprocal', which was not applied"):
        read("a.tdms", channel="b")


def test_a_tdms_step_is_followed_for_each_channel():
    tdms(*({"it's": {"wf_increment": step}, "b": {"wf_increment": 0.01}} for step in (0.01, 0.002)))
    assert read("a.tdms", channel="b").rate == 100
    with pytest.warns(RealdftWarning, match="changes partway, from 0.01"):
        read("a.tdms", channel="it's")


def test_a_tdms_step_of_one_is_doubted():
    with pytest.warns(RealdftWarning, match="rate="):
        assert read(tdms({"a": {"wf_increment": 1.0}})).rate == 1
    assert read("a.tdms", rate=50).rate == 50


def test_a_step_named_dx_is_advised():
    scipy.io.savemat("a.mat", {"y": X, "dx": 0.004})
    with pytest.warns(RealdftWarning, match="'dx'") as caught:
        assert read("a.mat").rate is None
    assert read("a.mat", **caught[0].message.advice[0]).rate == 250


def test_a_plain_name_of_a_rate_outranks_a_bare_one():
    scipy.io.savemat("a.mat", {"y": X, "rate": 25, "sr": 1000})
    with pytest.warns(RealdftWarning, match="'sr' was used"):
        assert read("a.mat").rate == 1000


def mat_with_an_object(variables):
    """An object is a matrix of class 17: its name, its system and its class, and then a matrix of references."""

    def part(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    references = part(6, struct.pack("<II", 13, 0)) + part(5, struct.pack("<ii", 96, 1)) + part(1, b"")
    names = b"".join(part(1, name) for name in (b"log", b"MCOS", b"timetable"))
    opaque = part(6, struct.pack("<II", 17, 0)) + names + part(14, references + part(6, bytes(4 * 96)))
    scipy.io.savemat("a.mat", variables)
    with open("a.mat", "ab") as file:
        file.write(part(14, opaque))
    return "a.mat"


def test_arrays_beside_a_matlab_object(realdft):
    with pytest.warns(RealdftWarning, match=r"'log' \(timetable\)"):
        np.testing.assert_array_equal(read(mat_with_an_object({"x": X})).samples[:, 0], X)
    realdft(f"analyze {mat_with_an_object({'fs': 10})}").refused("no plain array", "timetable")


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (np.datetime64("2000-01") + np.arange(48), MONTH),
        ((np.datetime64("1850-01") + np.arange(48)).astype("datetime64[ns]"), MONTH),
        (np.datetime64("1990") + np.arange(48), 12 * MONTH),
        (np.datetime64("1969-12-31T23:59:59.9") + np.arange(48) * np.timedelta64(5, "ms"), 0.005),
        (np.arange(48).astype("timedelta64[M]"), MONTH),
        (np.arange(48).astype("timedelta64[us]"), 1e-6),
    ],
)
def test_numpys_times(times, step):
    np.savez("a.npz", when=times, x=X)
    assert (read("a.npz").names, read("a.npz").rate) == (("x",), pytest.approx(1 / step))


def test_an_npz_loses_no_array(realdft):
    np.savez("a.npz", trigger=X, eeg=noise(48, 2), marks=[1, 2, 4], fs=[100])
    assert (read("a.npz").names, read("a.npz").rate) == (("trigger", "eeg_1", "eeg_2"), 100)
    assert "left out 'marks' (3)" in realdft("analyze a.npz").err


@pytest.mark.filterwarnings("error")
def test_an_npy_of_python_2_that_a_mac_zipped():
    np.save(saved := io.BytesIO(), X)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("x.npy", saved.getvalue().replace(b"(48,), } ", b"(48L,), }"))
        archive.writestr("__MACOSX/._x.npy", b"\0\5\26\7")
    np.testing.assert_array_equal(read("a.zip").samples[:, 0], X)
