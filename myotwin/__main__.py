import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` looks in the working folder first, where a lab's own scenarios.py or decoders.py would hide ours.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parent.parent:
        del sys.path[0]

    from myotwin.cli import main

    main()
