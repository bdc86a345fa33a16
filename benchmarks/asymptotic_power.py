"""How far `asymptotic_power` is from the power that paper_tables.py has simulated."""

import matplotlib.pyplot as plt
import pandas as pd
import study
from paper_tables import PROCEDURES

from ecf_sklearn.datasets import make_covariances
from ecf_sklearn.power import asymptotic_power


def theory(cell):
    covariances = make_covariances(rho=cell.rho, omega=cell.omega, model=cell.model)
    sizes = [int(size) for size in cell.group_sizes.split()]
    return 100 * asymptotic_power(PROCEDURES[cell.procedure], covariances, sizes)


def main():
    cells = pd.read_csv(study.RESULTS / "paper_tables.csv").query(
        "noise == 'normal' and omega > 0 and procedure.str.endswith('_rp')"
    )
    cells["theory"] = [theory(cell) for cell in cells.itertuples()]
    cells["test"] = [type(PROCEDURES[name]).__name__ for name in cells["procedure"]]
    gaps = (cells["theory"] - cells["ours"]).groupby([cells.test, cells.group_sizes])
    table = gaps.agg(
        lambda gap: f"{gap.mean():+.1f} ({gap.min():+.0f} to {gap.max():+.0f})"
    )
    print("Asymptotic minus simulated power, in points: mean (range)\n")
    print(study.markdown(table.unstack().reset_index()))

    figure, axes = plt.subplots(
        1, 3, figsize=(10, 3.7), sharey=True, layout="constrained"
    )
    styles = ("o", "#0072B2"), ("s", "#D55E00"), ("^", "#009E73"), ("D", "#CC79A7")
    for ax, (sizes, panel) in zip(axes, cells.groupby("group_sizes"), strict=True):
        ax.axline((0, 0), slope=1, color="0.7", zorder=0)
        for (test, rows), (marker, colour) in zip(
            panel.groupby("test"), styles, strict=True
        ):
            ax.scatter(
                rows["ours"], rows["theory"], 14, colour, marker=marker, label=test
            )
        ax.set(title=f"sizes {sizes}", xlabel="simulated power (%)")
    axes[0].set_ylabel("asymptotic power (%)")
    axes[0].legend()
    study.save_figure(figure, "asymptotic_power.png")


if __name__ == "__main__":
    main()
