method: backward
