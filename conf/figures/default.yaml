formats: [png]        # any of png, pdf and svg
