import numpy as np

import cassmc

# 20 trials of 50 bins, from 30 neurons that follow one wave.
random = np.random.default_rng(0)
wave = np.sin(np.arange(50) / 6 + random.uniform(0, 6, (20, 1)))
spikes = random.poisson(np.exp(wave[..., None] * random.normal(0, 0.7, 30)))

model = cassmc.compile("cassm")
fit = model.fit(spikes[:15], bin_width=0.02)
print(fit.summary["converged"], fit.parameters["field/time/lengthscale"])

prediction = fit.predict(spikes[15:])
print(prediction.rate[0, :, 3], prediction.lower[0, :, 3], prediction.upper[0, :, 3])
print(fit.evaluate(spikes[15:], hold_out=range(5))["co_bps"])
fit.report(spikes[15:], "report.html")

fit.save("fit.h5")
same = model.load("fit.h5")
