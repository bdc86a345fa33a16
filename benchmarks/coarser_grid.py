"""What averaging neighbouring points does to the time and p-value of real spectra."""

from functools import partial

import study
from fdars.datasets import load_phoneme
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from speed import best_times
from threadpoolctl import threadpool_limits

from ecf_sklearn import QuasiFmax


def average(X, width):
    return X.reshape(len(X), -1, width).mean(axis=2)


def row(X, y, width):
    step = FunctionTransformer(average, kw_args={"width": width})
    pipeline = make_pipeline(step, QuasiFmax(random_state=0))
    seconds = best_times({0: partial(pipeline.fit, X, y)}, 5)[0]
    return {
        "points": X.shape[1] // width,
        "seconds": f"{seconds:.2g}",
        "p-value": pipeline[-1].pvalue_,
    }


if __name__ == "__main__":
    _, spectra, sounds = load_phoneme(return_fdata=False)
    kept = sounds["phoneme"].isin(["aa", "ao"])
    with threadpool_limits(1):
        data = spectra[kept], sounds["phoneme"][kept]
        print(study.markdown([row(*data, width) for width in (1, 2, 4, 8)]))
