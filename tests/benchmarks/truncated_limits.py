"""How closely the time limits are kept: `python -m tests.benchmarks.truncated_limits`."""

import json
import subprocess
import sys
import time

SLOW = "--pre beta:5000,5000 --post beta:5100,5000"
NORMAL = "--pre normal:0,1 --post normal:{},1".format
COIN = "--pre bernoulli:1/4 --post bernoulli:1/2"
COMMANDS = [
    (f"frontier {SLOW} --risk 3 --order 6", 2),
    (f"frontier {SLOW} --risk 3", 2),
    (f"frontier {NORMAL(0.05)} --risk 300 --rtol 1e-12", 3),
    ("frontier --pre exponential:1 --post exponential:1.02 --risk 9000 --order 8000", 1),
    ("frontier --pre poisson:1 --post poisson:2 --risk 10 --rtol 1e-6", 4),
    (f"frontier {COIN} --risk 3 --order 2000 --rtol 1e-7", 4),
    (f"crossing {COIN} --arl 8 --order 14", 3),
    (f"crossing {NORMAL(1)} --arl 300 --order 2500", 3),
    (f"crossing {SLOW} --arl 10 --order 200", 6),
    (f"bound {SLOW} --arl 3 --method truncated", 2),
    (f"bound {NORMAL(1)} --arl 30 --method truncated", 5),
    (f"bound {COIN} --arl 20 --rtol 1e-6 --method truncated", 5),
]


def main():
    print("| command | limit (s) | took (s) | width |\n|---|---|---|---|")
    for command, limit in COMMANDS:
        started = time.monotonic()
        words = [*command.split(), "--json", "--time-limit", str(limit)]
        done = subprocess.run([sys.executable, "-m", "verify", *words], capture_output=True)
        seconds = time.monotonic() - started
        width = json.loads(done.stdout)["relative_width"] if done.stdout else done.stderr.decode()
        print(f"| `{command}` | {limit} | {seconds:.1f} | {width} |", flush=True)


if __name__ == "__main__":
    main()
