import subprocess
import sys

# Typer may load pydantic for itself, so our own models stand in for it.
HEAVY = [
    "numpy",
    "scipy",
    "h5py",
    "matplotlib",
    "pandas",
    "pymeasure",
    "pyvisa",
    "nidaqmx",
    "fastapi",
    "uvicorn",
    "httpx",
    "apprise",
    "apscheduler",
    "jinja2",
    "psutil",
    "rich.console",
    "thermiv.settings",
    "thermiv.drivers",
    "thermiv.plugins",
]


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from thermiv.daemon.cli import app; app(['--help'], standalone_mode=False);"
        f"sys.exit(' '.join(set({HEAVY}) & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "autotune" in done.stdout
