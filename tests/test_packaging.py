import os
import shutil
import subprocess
import sys
import zipfile

PACKAGES = ("cp_service", "datasets", "features", "watch_agent")


def test_the_wheel_holds_every_module_and_data_file(repository, tmp_path):
    source = tmp_path / "source"
    for package in PACKAGES:
        ignore = shutil.ignore_patterns("__pycache__", "*.so")
        shutil.copytree(repository / package, source / package, ignore=ignore)
    for name in ("__init__.py", "py.typed"):
        shutil.copy(repository / name, source)
    expected = {f"coughsure/{p.relative_to(source)}" for p in source.rglob("*") if p.is_file()}
    expected = {name for name in expected if "/wear/" not in name}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(repository / name, source)

    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    no_compiler = os.environ | {"CC": "false"}  # the C module is optional
    subprocess.run([*build, source], check=True, capture_output=True, cwd=tmp_path, env=no_compiler)

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
