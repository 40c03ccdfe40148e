formats: [png, pdf]
