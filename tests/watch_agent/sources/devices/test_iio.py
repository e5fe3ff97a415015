"""The stand-in follows the kernel's Documentation/ABI/testing/sysfs-bus-iio."""

import shutil

import pytest

from coughsure.watch_agent.sources import SourceError, open_motion
from coughsure.watch_agent.sources.devices import iio


@pytest.fixture
def device(tmp_path, monkeypatch):
    attributes = {
        "iio:device0/in_illuminance_raw": 40,
        "iio:device1/in_accel_x_raw": -12,
        "iio:device1/in_accel_y_raw": 2,
        "iio:device1/in_accel_z_raw": 488,
        "iio:device1/in_accel_offset": 2,
        "iio:device1/in_accel_scale": "0.010000",
        "iio:device1/in_accel_z_scale": "0.020000",
    }
    for name, value in attributes.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    monkeypatch.setattr(iio, "DEVICES", tmp_path)
    return tmp_path / "iio:device1"


@pytest.mark.parametrize("spec", ["iio", "iio:iio:device1", "iio:{}"])
def test_raw_values_are_offset_then_scaled(device, spec):
    readings = iter(open_motion(spec.format(device)))
    assert next(readings) == pytest.approx((0, -0.1, 0.04, 9.8))
    (device / "in_accel_x_raw").write_text("98\n")
    later = next(readings)
    assert later.x == pytest.approx(1)
    assert later.time_s > 0


def test_a_device_that_is_no_accelerometer_is_refused(device):
    with pytest.raises(SourceError, match="no IIO accelerometer"):
        open_motion("iio:iio:device0")


def test_a_device_that_vanishes_is_an_error(device, monkeypatch):
    monkeypatch.setattr(iio, "_PERIOD_S", 0)
    readings = iter(open_motion("iio"))
    next(readings)
    shutil.rmtree(device)
    with pytest.raises(SourceError, match="cannot be read"):
        next(readings)


def test_a_slow_sensor_is_sped_up_while_it_is_read(device):
    setting = device / "sampling_frequency"
    setting.write_text("12.500000\n")
    (device / "sampling_frequency_available").write_text("12.500 26.000 104.000 208.000 416.000\n")
    readings = iter(open_motion("iio"))
    next(readings)
    assert float(setting.read_text()) == 208
    readings.close()
    assert float(setting.read_text()) == 12.5
