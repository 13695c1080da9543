# @package _global_
# The study of Liang, Gan, Chen, Zhou and Du, Computer Science 50(7), 2023, with two baselines.
baselines: [random, all]

hydra:
  sweeper:
    params:
      data: yale,jaffe,lung,relathe,coil20,basehock,madelon,warpar10p
      base: lapscore,mcfs,llescore
      post: none,grm,agrm,dmrr
      base.n_nonzero: 20
      post.prior: features
