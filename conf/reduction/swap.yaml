method: swap
