import subprocess
import sys

import monitor
import relmon


def test_relmon_offers_what_monitor_does():
    assert relmon.__all__ == monitor.__all__
    assert all(getattr(relmon, name) is getattr(monitor, name) for name in monitor.__all__)


def test_a_users_own_monitor_py_can_import_it(tmp_path):
    script = "from relmon import forecast_failures\nprint(forecast_failures([10] * 60).quantile(0.5))\n"
    (tmp_path / "monitor.py").write_text(script)
    done = subprocess.run([sys.executable, "monitor.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("130.0\n", "")
