"""Draw every kind of p-value, and print each one's false positives and power."""

from analysis import work
from benchmarks.null_rates import groups, participants
from benchmarks.null_rates.tally import DRAWS, Tally
from benchmarks.public_sets import people


def main() -> None:
    tally = Tally()
    with work.one_thread(), work.on_one_core():
        datasets = people("ds003810")
        draws_each = 1 + DRAWS // len(datasets)
        for dataset in datasets:
            participants.decoders_and_controls(tally, dataset, draws_each)
            participants.block_designs(tally, dataset, draws_each)
            participants.fixed_and_adapted_decoders(tally, dataset, draws_each)
        participants.reaction_times(tally)

        datasets = people("eegmmidb")
        draws_each = 1 + DRAWS // len(datasets)
        for dataset in datasets:
            participants.cluster_tests(tally, dataset, draws_each)
        groups.cluster_tests(tally, datasets)
        groups.t_tests_and_anovas(tally, datasets)
        groups.combined_differences(tally, datasets)
    tally.print()


if __name__ == "__main__":
    main()
