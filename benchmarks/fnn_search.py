"""The architecture search of `fnn` for GEFCom2012's total, as chapter 2's full profile runs it.

    python benchmarks/fnn_search.py

A year of training data, leads 1-48, and up to 200 architectures, on one core.
"""

from time import process_time

import wflib


def main():
    past = wflib.load("gefcom2012").until("2010-07-01")
    seconds = []
    for search in (0, 0, 200):  # The first fit compiles.
        model = wflib.make_model("direct", base=wflib.make_model("fnn", search=search))
        began = process_time()
        network = model.fit(past, "1-48").parts_[0]
        seconds.append(process_time() - began)
    errors = network.search_["rmse"]
    print(f"One network: {seconds[1]:.2f} s. A search of {len(errors)}: {seconds[2]:.0f} s.")
    print(f"Held-out NRMSE: {errors[0]:.2%} at the start, {min(errors):.2%} at best.")
    print(f"Sets {network.sets_}, rates {[round(rate, 3) for rate in network.rates_]}.")


if __name__ == "__main__":
    main()
