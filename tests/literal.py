"""The paper's formulas written literally, with no regard for time or memory."""

import numpy as np

NAMES = ("QuasiGPF", "QuasiFmax", "L2Norm", "TmaxSup")


def weights(n_points, grid=None):
    if grid is None:
        return np.full(n_points, 1 / n_points)
    spacing = np.gradient(grid)
    return spacing / spacing.sum() * (grid[-1] - grid[0])


def residual_groups(X, y):
    return [X[y == label] - X[y == label].mean(axis=0) for label in np.unique(y)]


def pooled(groups):
    return sum(v.T @ v for v in groups) / sum(len(v) - 1 for v in groups)


def surfaces(groups):
    """SSB, SSE and F (2.9)."""
    n, k = sum(map(len, groups)), len(groups)
    ssb = sse = 0
    for v in groups:
        gamma = v.T @ v / (len(v) - 1)
        ssb = ssb + (len(v) - 1) * (gamma - pooled(groups)) ** 2
        sse = sse + ((np.einsum("js,jt->jst", v, v) - gamma) ** 2).sum(axis=0)
    f = (ssb / (k - 1)) / np.where(sse > 1e-40, sse / (n - k), np.inf)
    return ssb, sse, f


def reduced(ssb, f, w):
    return dict(zip(NAMES, (w @ f @ w, f.max(), w @ ssb @ w, ssb.max()), strict=True))


def statistics(groups, w):
    ssb, _, f = surfaces(groups)
    return reduced(ssb, f, w)


def replicate(groups, order, w, scheme):
    ends = np.cumsum([len(v) for v in groups])[:-1]
    shuffled = np.split(np.vstack(groups)[order], ends)
    if scheme == "residual":
        return statistics(shuffled, w)
    shuffled = [v - v.mean(axis=0) for v in shuffled]
    values = statistics(shuffled, w)
    before, after = (w @ surfaces(each)[1] @ w for each in (groups, shuffled))
    for name in ("L2Norm", "TmaxSup"):
        values[name] *= before / after if after > 1e-40 else 0
    return values


def kernel(groups, moments, studentised):
    """(2.13) or (2.14), and then (2.21), as a J²×J² matrix."""
    v, gamma = np.vstack(groups), pooled(groups)
    if moments == "empirical":
        full = np.einsum("js,jt,ju,jv->stuv", v, v, v, v) / len(v)
        full -= np.einsum("st,uv->stuv", gamma, gamma)
    else:
        full = np.einsum("su,tv->stuv", gamma, gamma)
        full += np.einsum("sv,ut->stuv", gamma, gamma)
    full = full.reshape(gamma.size, gamma.size)
    if studentised:
        scale = np.sqrt(np.where(np.diag(full) > 0, np.diag(full), np.inf))
        full = full / np.outer(scale, scale)
    return full


def operator(full, w):
    root = np.sqrt(np.outer(w, w).ravel())
    return full * np.outer(root, root)


def matrix_power(a, exponent):
    """Of a covariance; a negative power is that of the pseudo-inverse."""
    values, vectors = np.linalg.eigh(a)
    kept = values > 1e-11 * values.max()
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T


def products(X, y, centre=True):
    """For each group, v(s) v(t) of every curve; NaN where either is missing."""
    groups = [X[y == label] for label in np.unique(y)]
    groups = [v - centre * np.nanmean(v, axis=0) for v in groups]
    return [v[:, :, None] * v[:, None, :] for v in groups]


def with_gaps(X, y, w, signs=None, subjects=None, centre=True):
    """The four statistics, or the wild bootstrap's replicates for a sign a curve."""
    ps, k, J = products(X, y, centre), len(np.unique(y)), X.shape[1]
    subjects = np.arange(len(y)) if subjects is None else subjects
    ssb, f, mse, observed_mse, thick = np.zeros((5, J, J))
    for s, t in np.ndindex(J, J):
        there = [~np.isnan(p[:, s, t]) for p in ps]
        values = [p[rows, s, t] for p, rows in zip(ps, there, strict=True)]
        n = np.array([len(each) for each in values])
        whose = [subjects[y == label] for label in np.unique(y)]
        here = np.array(
            [len(set(a[rows])) for a, rows in zip(whose, there, strict=True)]
        )
        if here.min() < 3 and np.isnan(X).any():
            continue
        thick[s, t] = (here >= [min(10, len(set(each)) / 2) for each in whose]).all()
        own = np.array([each.sum() for each in values]) / (n - 1)
        gamma = own @ (n - 1) / (n.sum() - k)
        sse = sum(((p - g) ** 2).sum() for p, g in zip(values, own, strict=True))
        observed_mse[s, t] = sse / (n.sum() - k)
        if signs is not None:
            sse = 0
            for i, label in enumerate(np.unique(y)):
                z = values[i] - gamma * (n[i] - 1) / n[i]
                d, c = signs[y == label][there[i]] @ z, len(set(subjects[y == label]))
                own[i] = d / (n[i] - 1) * np.sqrt(c / (c - centre))
                sse += z @ z - d**2 / n[i]
        ssb[s, t] = (n - 1) @ (own - np.average(own, weights=n - 1)) ** 2
        mse[s, t] = sse / (n.sum() - k)
        f[s, t] = ssb[s, t] / (k - 1) / mse[s, t] if mse[s, t] > 1e-20 else 0
    ssb *= (w @ observed_mse @ w) / (w @ mse @ w)
    maxima = {"QuasiFmax": (f * thick).max(), "TmaxSup": (ssb * thick).max()}
    return reduced(ssb, f, w) | maxima
